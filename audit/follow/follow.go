// Package follow audits a log from outside, against an operator who owns its database
// and its keys. It rebuilds the tree from the entries, so it needs no proof from them.
package follow

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/slicecert/slicecert/audit/internal/tree"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

// StateFormat is the format field of a State.
const StateFormat = "slicecert.audit-state/v1"

// ErrUnreachable marks a Source's error that says nothing about the log, such as a
// network's. Any other error for a report's evidence counts as withholding it.
var ErrUnreachable = errors.New("the log could not be reached")

// A Source is the log under audit, such as an audit.Ledger or a client.Client. Nothing
// that it returns is trusted.
type Source interface {
	Checkpoint(ctx context.Context) (string, error)
	// Tile returns a tile of c2sp.org/tlog-tiles; only bundles of entries are asked for.
	Tile(ctx context.Context, t tlog.Tile) ([]byte, error)
	// Statements returns some consecutive statements from an index, or none.
	Statements(ctx context.Context, from int64) ([]string, error)
	// Evidence returns a report's or an outcome's evidence, or an error that is [verify.ErrErased].
	Evidence(ctx context.Context, id string) ([]byte, error)
}

// A State is what an auditor remembers between runs. Its zero value starts at the log's
// first entry.
type State struct {
	Format string `json:"format"`
	// Checkpoint is the last one accepted, and Size and Root what it says.
	Checkpoint string    `json:"checkpoint"`
	Size       int64     `json:"size"`
	Root       tlog.Hash `json:"root"`
	// Edge holds the roots of the tree's complete subtrees, smallest first.
	Edge []tlog.Hash `json:"edge"`
	// History covers the statements that were checked. It lags behind Size from the
	// first that could not be.
	History verify.History `json:"history"`
	// HistoryEdge is Edge for those statements.
	HistoryEdge []tlog.Hash `json:"history_edge"`
	// Unproved holds, by ID, the reports whose evidence is said to be erased, until the
	// history shows their erasure or reaches its end.
	Unproved map[string]Erased `json:"unproved,omitempty"`
}

// Erased is a report or an outcome whose evidence the log says that it erased.
type Erased struct {
	Index    int64             `json:"index"`
	Digest   tlog.Hash         `json:"digest"`
	Evidence report.Commitment `json:"evidence"`
	// Subject is the report of an outcome.
	Subject string `json:"subject,omitempty"`
}

// A Kind of finding. The names are stable, for programs.
type Kind string

const (
	// Untrusted means that no pinned key signed the checkpoint, or that the pinned keys
	// are not the log's.
	Untrusted Kind = "untrusted"
	// Rollback means that the log has fewer entries than it once signed for.
	Rollback Kind = "rollback"
	// Fork means that the log signed two histories that cannot both be true.
	Fork Kind = "fork"
	// Withheld means that something which is logged is not handed out.
	Withheld Kind = "withheld"
	// Invalid means that a logged statement breaks a rule, or fails its replay.
	Invalid Kind = "invalid"
)

// A Finding is something wrong, with what a third party needs in order to see it.
type Finding struct {
	Kind   Kind   `json:"kind"`
	Detail string `json:"detail"`
	// Earlier and Checkpoint are the signed notes of the last run and of this one.
	Earlier    string `json:"earlier_checkpoint,omitempty"`
	Checkpoint string `json:"checkpoint"`
	// Index and Statement are set if the finding is about one entry.
	Index     *int64 `json:"index,omitempty"`
	Statement string `json:"statement,omitempty"`
	// Hashes prove an entry's inclusion in Checkpoint. For a fork, they prove that
	// Checkpoint extends a tree of Earlier's size with the other root Hash.
	Hashes []tlog.Hash `json:"hashes,omitempty"`
	// Hash is that root, or else the entry itself.
	Hash *tlog.Hash `json:"hash,omitempty"`
}

// A Result says what one run did.
type Result struct {
	Entries  int64 `json:"entries"`
	Checked  int64 `json:"checked"`
	Replayed int64 `json:"replayed"`
	Erased   int64 `json:"erased"`
	// Outcomes counts those replayed.
	Outcomes int64 `json:"outcomes,omitempty"`
	// UnreplayedJoins are the IDs of the new joins. No run recomputes those, as a log does not
	// hold the sites' receipts; sites.Replay does.
	UnreplayedJoins []string  `json:"unreplayed_joins,omitempty"`
	Findings        []Finding `json:"findings"`
	// Notices tell of what breaks no rule, but deserves a question.
	Notices []string `json:"notices,omitempty"`
}

// Options adjust a run.
type Options struct {
	// Replay recomputes each new report from its evidence.
	Replay bool
}

type run struct {
	Options
	Result
	source Source
	trust  *report.Trust
	state  State
	// earlier and checkpoint are the signed notes; tree is what the latter says.
	earlier, checkpoint string
	tree                tlog.Tree
}

// Run checks all that the log has added since state, and moves state on as far as the
// log is sound. An error means that the audit could not be finished, and leaves state
// alone; a log that stays out of reach is itself something to look into. If there were
// findings before the error, the result is returned with it.
func Run(ctx context.Context, source Source, trust *report.Trust, state *State, options Options) (*Result, error) {
	if state.Format != StateFormat && (state.Format != "" || state.Size != 0) {
		return nil, fmt.Errorf("the audit state has the format %q, and this build reads %q", state.Format, StateFormat)
	}
	r := &run{Options: options, Result: Result{Findings: []Finding{}}, source: source, trust: trust, state: *state, earlier: state.Checkpoint}
	r.state.Format, r.state.History.Policies = StateFormat, slices.Clone(state.History.Policies)
	r.state.Unproved = map[string]Erased{}
	maps.Copy(r.state.Unproved, state.Unproved)
	if err := cmp.Or(r.audit(ctx), r.prove(ctx)); err != nil {
		if len(r.Findings) == 0 {
			return nil, err
		}
		return &r.Result, err
	}
	*state = r.state
	return &r.Result, nil
}

func (r *run) find(kind Kind, format string, args ...any) *Finding {
	r.Findings = append(r.Findings, Finding{Kind: kind, Detail: fmt.Sprintf(format, args...), Earlier: r.earlier, Checkpoint: r.checkpoint})
	return &r.Findings[len(r.Findings)-1]
}

func (r *run) audit(ctx context.Context) (err error) {
	if r.checkpoint, err = r.source.Checkpoint(ctx); err != nil {
		return err
	}
	// The latest checkpoint is too new for cosignatures, and this check replaces them.
	cosigned, err := verify.Checkpoint(r.checkpoint, r.trust)
	if cosigned == nil {
		r.find(Untrusted, "%v", err)
		return nil
	}
	r.tree, r.Entries = cosigned.Tree, cosigned.N
	if r.tree.N < r.state.Size {
		r.find(Rollback, "the log has %d entries, but signed a checkpoint of %d before", r.tree.N, r.state.Size)
		return nil
	}
	edge, err := restore(r.state.Edge, r.state.Size)
	if err != nil || (r.state.Size > 0 && edge.Tree().Hash != r.state.Root) {
		return errors.New("the audit state is damaged: its hashes do not give its root")
	}
	for digest, err := range r.entries(ctx, r.state.Size) {
		if err != nil {
			return err
		}
		edge.Append(digest[:])
		edge = edge.Trimmed()
	}
	if edge.Tree() != r.tree {
		return r.explainMismatch(ctx)
	}
	r.state.Checkpoint, r.state.Size, r.state.Root, r.state.Edge = r.checkpoint, r.tree.N, r.tree.Hash, save(edge)
	return r.checkStatements(ctx)
}

// explainMismatch tells a fork, which can be proved, from entries that are not the log's.
func (r *run) explainMismatch(ctx context.Context) error {
	whole, err := r.wholeTree(ctx)
	if err != nil {
		return err
	}
	if whole.Tree() != r.tree {
		r.find(Withheld, "the entries that the log serves are not those of its checkpoint")
		return nil
	}
	other, proof, err := tree.Prefix(whole, r.tree, r.state.Size)
	if err != nil {
		return err
	} else if other.Hash == r.state.Root {
		r.find(Withheld, "the log served other entries the first time that it was asked")
		return nil
	}
	f := r.find(Fork, "the log's first %d entries are no longer those that it signed for", r.state.Size)
	f.Hash, f.Hashes = &other.Hash, proof
	return nil
}

func (r *run) wholeTree(ctx context.Context) (*tree.Edge, error) {
	whole := new(tree.Edge)
	for digest, err := range r.entries(ctx, 0) {
		if err != nil {
			return nil, err
		}
		whole.Append(digest[:])
	}
	return whole, nil
}

func digestOf(text string) tlog.Hash { return sha256.Sum256([]byte(text)) }
