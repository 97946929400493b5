package identity

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/audit"
)

// holder gives verified claims their name and role.
func (c Config) holder(claims claimSet) (*audit.Token, error) {
	who, ranks := &audit.Token{Name: claims.text(c.NameClaim)}, audit.Roles()
	for _, group := range claims.texts(c.GroupsClaim) {
		if role := c.Roles[group]; slices.Index(ranks, role) > slices.Index(ranks, who.Role) {
			who.Role = role
		}
	}
	// Without this, one person could approve twice under addresses of their choosing.
	unverified := c.NameClaim == "email" && strings.Trim(string(claims["email_verified"]), `"`) != "true"
	// A machine has no address. It can approve nothing, so any stable name will do.
	if who.Role == audit.Remediator && (who.Name == "" || unverified) {
		who.Name, unverified = claims.text("sub"), false
	}
	switch {
	case who.Role == "":
		return nil, fmt.Errorf("%w: none of your groups has a role here", ErrRefused)
	case who.Name == "":
		return nil, fmt.Errorf("%w: %s gave no %q claim to name you by", ErrRefused, c.Name, c.NameClaim)
	case unverified:
		return nil, fmt.Errorf("%w: %s has not verified your email address", ErrRefused, c.Name)
	}
	return who, nil
}

type claimSet map[string]json.RawMessage

// text returns a claim that is one string.
func (c claimSet) text(name string) string {
	if all := c.texts(name); len(all) == 1 {
		return all[0]
	}
	return ""
}

// texts returns a claim that is a string or a list of strings. A name that is no
// claim itself is read as a dotted path.
func (c claimSet) texts(name string) []string {
	if raw, ok := c[name]; ok {
		many := []string{""}
		if json.Unmarshal(raw, &many[0]) == nil || json.Unmarshal(raw, &many) == nil {
			return many
		}
		return nil
	}
	var inner claimSet
	if outer, rest, ok := strings.Cut(name, "."); ok && json.Unmarshal(c[outer], &inner) == nil {
		return inner.texts(rest)
	}
	return nil
}
