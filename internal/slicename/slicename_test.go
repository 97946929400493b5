package slicename

import "testing"

func TestAGrantTakesOnlySureMatchesAndAGuardAnyPossibleOne(t *testing.T) {
	for _, c := range []struct {
		a, b        string
		sure, maybe bool
	}{
		{"2-00000a", "2:00000A", true, true},
		{"2-00000a", "0x0200000a", true, true},
		{"2-00000a", `{"sst":2,"sd":"00000A"}`, true, true},
		{"2", "2-ffffff", true, true},
		{"2-10", "sst=2,sd=10", true, true},
		{"2-00000a", "2-10", false, true},
		{"2-000010", "2-10", false, true},
		{"2-00000a", "2-000010", false, false},
		{"1-11", "11-1", false, false},
		{"tenant-a", "tenant-a", true, true},
		{"tenant-a", "Tenant_A ", false, true},
		{"tenant-a", "ｔenant\u200b-a", false, true},
		{"tenant-a", "tenant-ab", false, false},
	} {
		for _, p := range [][2]string{{c.a, c.b}, {c.b, c.a}} {
			if Covers(p[0], p[1]) != c.sure || Same(p[0], p[1]) != c.sure || MaybeSame(p[0], p[1]) != c.maybe {
				t.Errorf("%q: want sure %v and maybe %v", p, c.sure, c.maybe)
			}
		}
	}
	for pair, want := range map[[2]string]bool{
		{"2-*", "0x0200000a"}: true, {"2-*", "sst=2,sd=10"}: true, {"2-*", "20-000001"}: false, {"2-*", "3-000002"}: false,
		{"2-00000*", "2:00000F"}: true, {"2-00000*", "2-10"}: false, {"10-*", "10000001"}: false,
		{"tenant-*", "tenant-a"}: true, {"tenant-*", "Tenant-a"}: false, {"*", "a"}: true, {"*", ""}: false,
	} {
		if Covers(pair[0], pair[1]) != want {
			t.Errorf("%q: want %v", pair, want)
		}
	}
}
