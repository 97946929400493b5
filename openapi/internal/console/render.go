package console

import (
	"bytes"
	"context"
	"crypto/sha256"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/openapi/internal/deadline"
)

//go:embed templates static
var files embed.FS

// pageTemplates holds each file in templates/pages by its name, with the layout and all the parts.
// One is parsed when it is first shown, as its many small nodes slow every garbage collection.
var pageTemplates = func() map[string]func() (*template.Template, error) {
	pages := map[string]func() (*template.Template, error){}
	names, _ := fs.Glob(files, "templates/pages/*.html") // Only a bad pattern fails.
	for _, name := range names {
		pages[strings.TrimSuffix(path.Base(name), ".html")] = sync.OnceValues(func() (*template.Template, error) {
			return template.New("layout.html").Funcs(helpers).ParseFS(files, "templates/*.html", name)
		})
	}
	return pages
}()

// A frame is what every page knows. View is the page's own.
type frame struct {
	Page, Title string
	User        *audit.Token
	CSRF        string
	Halted      bool
	HasAPI      bool
	Refusal     string
	// Typed is the form that was posted, to fill it in again.
	Typed url.Values
	Now   time.Time
	View  any
}

// MayReview reports whether the visitor may use the forms that write to the ledger.
func (f frame) MayReview() bool { return reviewers.admits(f.User) }

// Awaits reports whether the visitor could be the one to review a decision, and so should not
// come upon its verdict by chance.
func (f frame) Awaits(d *audit.Decision) bool { return f.MayReview() && d.State == report.StatePending }

// Address is where a list leads for a decision.
func (f frame) Address(d *audit.Decision) string {
	if f.Awaits(d) {
		return decisionPath(d.Report.ID) + "/blind"
	}
	return decisionPath(d.Report.ID)
}

// MaySwitch reports whether the visitor may throw the halt switch from where it is.
func (f frame) MaySwitch() bool { return admins.admits(f.User) || !f.Halted && f.MayReview() }

func (c *Console) render(v *visit, page, title string, view any) error {
	f := frame{Page: page, Title: title, User: v.user, CSRF: v.formToken(), HasAPI: c.reference != nil, Typed: v.PostForm, Now: time.Now(), View: view}
	status := http.StatusOK
	if v.refused != nil {
		status, f.Refusal = v.refused.status, v.refused.text
	}
	if v.user != nil && page != "error" {
		var err error
		if f.Halted, err = c.ledger.Halted(v.Context()); err != nil {
			return err
		}
	}
	var b bytes.Buffer
	if t, err := pageTemplates[page](); err != nil {
		return err
	} else if err := t.Execute(&b, f); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	v.w.Write(b.Bytes())
	return nil
}

func (c *Console) fail(v *visit, err error) {
	if errors.Is(err, errSignedOut) {
		askToSignIn(v)
		return
	}
	if errors.Is(context.Cause(v.Context()), deadline.ErrPassed) {
		v.refused = refusef(http.StatusServiceUnavailable, "The request took too long, and was stopped. If you sent a form, see whether it was logged before you send it again.")
	} else if v.refused = asRefusal(err); v.refused == nil {
		if v.Context().Err() == nil {
			c.log.ErrorContext(v.Context(), "console: request failed", "route", v.Pattern, "error", err)
		}
		v.refused = refusef(http.StatusInternalServerError, "The request failed, and the service's log has the cause. If you sent a form, see whether it was logged before you send it again.")
		if errors.Is(err, audit.ErrDamaged) || errors.Is(err, audit.ErrLost) {
			v.refused.text = "Stored data is not what was signed. Run “slicecert ledger check” to find the first bad entry."
		}
	}
	if err := c.render(v, "error", http.StatusText(v.refused.status), nil); err != nil {
		http.Error(v.w, v.refused.text, v.refused.status)
	}
}

func serveStatic(w http.ResponseWriter, r *http.Request) {
	data, err := files.ReadFile("static/" + r.PathValue("name"))
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(data)))
	http.ServeContent(w, r, r.PathValue("name"), time.Time{}, bytes.NewReader(data))
}
