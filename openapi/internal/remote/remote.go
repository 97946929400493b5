// Package remote calls the servers that the configuration names, and no others.
package remote

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
)

// Config is the part of the configuration that says how to reach one server.
type Config struct {
	// URL may hold a user and password, for basic authentication.
	URL string `yaml:"url"`
	// TokenFile holds a bearer token. It is read at each call, so it may be rotated.
	TokenFile string            `yaml:"token_file"`
	Headers   map[string]string `yaml:"headers"`
	// CA replaces the system's authorities. Cert and Key are a client certificate.
	CA   string `yaml:"ca"`
	Cert string `yaml:"cert"`
	Key  string `yaml:"key"`
}

// A Client follows no redirect and uses no proxy.
type Client struct {
	URL    *url.URL
	config Config
	http   *http.Client
}

// New checks the configuration, and contacts nothing.
func New(c Config) (*Client, error) {
	address, err := url.Parse(c.URL)
	if err != nil || address.Hostname() == "" || address.Scheme != "http" && address.Scheme != "https" {
		return nil, errors.New("url: it must start with http:// or https://, and name a host")
	}
	if c.TokenFile != "" {
		if _, err := ReadSecret(c.TokenFile); err != nil {
			return nil, fmt.Errorf("token_file: %w", err)
		}
	}
	transport := &http.Transport{ForceAttemptHTTP2: true}
	if transport.TLSClientConfig, err = c.tls(); err != nil {
		return nil, err
	}
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{address, c, &http.Client{Transport: transport, CheckRedirect: stay}}, nil
}

func (c Config) tls() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CA != "" {
		pem, err := os.ReadFile(c.CA)
		if err != nil {
			return nil, fmt.Errorf("ca: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("ca: %s holds no certificate", c.CA)
		}
	}
	if c.Cert != "" || c.Key != "" {
		pair, err := tls.LoadX509KeyPair(c.Cert, c.Key)
		if err != nil {
			return nil, fmt.Errorf("cert and key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// Do sends r with the configured credentials. Its errors name only the host, since
// the rest of a URL can be a secret.
func (c *Client) Do(r *http.Request) (*http.Response, error) {
	r.Header.Set("User-Agent", "slicecert")
	for name, value := range c.config.Headers {
		r.Header.Set(name, value)
	}
	if c.config.TokenFile != "" {
		token, err := ReadSecret(c.config.TokenFile)
		if err != nil {
			return nil, err
		}
		r.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := c.http.Do(r)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return nil, fmt.Errorf("%s: %w", c.URL.Host, failure.Err)
	}
	return response, err
}

// ReadSecret returns a file's text, without the space and marks that editors add.
func ReadSecret(path string) (string, error) {
	data, err := os.ReadFile(path)
	secret := strings.TrimSpace(strings.TrimPrefix(string(data), "\ufeff"))
	if err == nil && secret == "" {
		err = fmt.Errorf("%s is empty", path)
	}
	return secret, err
}
