package openapi

// Live configures where telemetry comes from and where verdicts go.
type Live struct{}

func (s *Server) addLive(Config) error { return nil }
