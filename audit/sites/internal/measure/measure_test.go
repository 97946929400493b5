package main

import (
	"math/rand/v2"
	"testing"
)

func TestASmallRoundFindsAStrongAttackAndNothingElse(t *testing.T) {
	strong, tally := models[0], newTally()
	strong.attack.Coupling, strong.attack.Samples = 1.5, 600
	f := &fleet{model: strong, sites: 4, home: 6, guests: 2, rng: rand.New(rand.NewPCG(1, 1))}
	if err := runRound(t.Context(), f, tally); err != nil {
		t.Fatal(err)
	}
	if tally.hits["attack: the whole path"] != 1 || tally.hits["true hops: "+inJoin] != 6 || tally.hits["no attack: a path"] != 0 {
		t.Error(tally.hits)
	}
}
