package policies

// A Source says how a report's telemetry came. The code that took the telemetry in sets
// it, and nothing in a request or a window can. It is empty in an older report, and where
// a program that certifies through the library does not say.
type Source string

const (
	// Pulled telemetry was fetched by the service from its configured Prometheus.
	Pulled Source = "pulled"
	// Pushed telemetry was streamed into the sliding window.
	Pushed Source = "pushed"
	// Posted telemetry was the body of the request for the report.
	Posted Source = "posted"
	// Queued telemetry was a message that a worker took from the queue.
	Queued Source = "queued"
	// CommandLine telemetry was given to a command.
	CommandLine Source = "command_line"
)

var sourceSentences = map[Source]string{
	Pulled:      "The service pulled the telemetry from its own monitoring.",
	Pushed:      "The telemetry was streamed to the service, which took it on the senders' word.",
	Posted:      "Whoever asked for the report also supplied the telemetry.",
	Queued:      "The telemetry came through the queue, on its sender's word.",
	CommandLine: "The telemetry was supplied on the command line.",
}

// Known reports whether s is one of the constants.
func (s Source) Known() bool { return sourceSentences[s] != "" }
