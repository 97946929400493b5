package testvectors

import (
	"encoding/json"
	"fmt"
	"strings"
)

func cosigners(quorum int, keys ...noteKey) change {
	var texts []string
	for _, key := range keys {
		texts = append(texts, key.String())
	}
	return trusting(`"log":{`, fmt.Sprintf(`"log":{"witnesses":%s,"quorum":%d,`, must(json.Marshal(texts)), quorum))
}

func (b *ruleBook) json() {
	says := func(old, with string) change { return theReport.swap(payload, old, with) }
	extra := func(value string) change { return says(`"verdict"`, `"extra":`+value+`,"verdict"`) }
	file := func(old, with string) change { return theReport.swap(fileText, old, with) }
	nested := func(levels int) string { return strings.Repeat("[", levels) + strings.Repeat("]", levels) }

	b.under("J1", "type")
	b.keeps("A file saved on Windows.", file("{", "\ufeff{\r\n"), file("}\n", "}\r\n"))
	b.keeps("Unicode white space around a file.", file("{", "\u0085{"), file("}\n", "}\u00a0"))
	b.want("bad_input", "A byte-order mark after a file.", file("}\n", "}\ufeff"))
	b.keeps("Escapes and a surrogate pair.", says(`"allow"`, `"\u0061llow"`), extra(`"\ud83d\ude00\/"`))
	b.keeps("One name in two objects.", extra(`[{"a":1},{"a":1e999}]`))
	b.keeps("Markup and control characters.", says("1-00000a", `</script><img src=x onerror=alert(1)>\u202e\u001b`+strings.Repeat("W", 300)))
	b.keeps("100 levels.", extra(nested(99)))
	b.breaks("101 levels.", extra(nested(100)))
	b.breaks("A repeated decision.", says(`"decision"`, `"decision":"deny","decision"`))
	b.breaks("A name repeated with an escape.", says(`"decision"`, `"d\u0065cision":"deny","decision"`))
	b.breaks("A name repeated in an unknown field.", extra(`{"a":1,"a":2}`))
	b.breaks("A lone surrogate.", says("1-00000a", `\ud800`))
	b.breaks("A byte that is not UTF-8.", says("1-00000a", "\xff"))
	b.breaks("A raw tab in a string.", extra("\"\t\""))
	b.breaks("A trailing comma.", extra("[1,]"))
	b.breaks("A missing comma.", extra("[1 2]"))
	b.breaks("A missing colon.", extra(`{"a",1}`))
	b.breaks("A number as a name.", extra("{1:2}"))
	b.breaks("The wrong closing bracket.", extra("[1}"))
	b.breaks("A leading zero.", extra("01"))
	b.breaks("A second value.", says("}}", "}}{}"))
	b.breaks("A byte-order mark in a payload.", says("{", "\ufeff{"))
	b.want("signature", "A repeated name in the header.", theReport.swap(header, "{", `{"kid":"second",`))
	b.want("bad_input", "A repeated name in the receipt.", file("{", `{"report":"",`))
	b.want("bad_input", "A repeated quorum.", trusting(`"log":{`, `"log":{"quorum":1,"quorum":0,`))
	b.want("bad_input", "The receipt is null.", theReport.edit(fileText, func(string) string { return "null" }))
	b.want("bad_input", "The receipt is cut short.", file(`"}`, ""))

	b.under("J2", "not_allowed")
	b.keeps("Unknown fields.", extra(`{"b":[true,null]}`), file("{", `{"note":1,`), trusting("{", `{"note":1,`))
	b.keeps("Names that JavaScript knows.", says(`"verdict"`, `"__proto__":{"subject":1},"constructor":1,"verdict"`))
	b.keeps("A null limit on the key.", keyWith("first", `"until_index":null`))
	b.breaks("A name in capitals.", says(`"decision"`, `"Decision"`))
	b.breaks("A null verdict.", says(`"verdict"`, `"verdict":null,"other"`))
	b.breaks("No expiry.", says(`"expires_at"`, `"other"`))
	b.breaks("An approval with no lifetime.", approved, says(`"lifetime_seconds"`, `"other"`))

	b.under("J3", "type")
	b.breaks("A number for a target.", says(`"1-00000a"`, "1"))
	b.breaks("A list for a verdict.", says(`"verdict"`, `"verdict":[],"other"`))
	b.breaks("A string for an integer.", says(":300", `:"300"`))
	b.breaks("An integer with a fraction.", says(":300", ":300.0"))
	b.breaks("An integer with an exponent.", says(":300", ":3e2"))
	b.keeps("The largest integer.", approved, says(":300", ":9223372036854775807")).Until = at(400)
	b.breaks("Too large an integer.", says(":300", ":9223372036854775808"))
	b.want("status", "A string for halted.", confirmed, theStatus.swap(payload, "false", `"true"`))
	b.want("approval", "A string for approvals.", approved, theApproval.swap(payload, `"approvals":1`, `"approvals":"1"`))
	b.want("bad_input", "A number for a proof.", file(`"proof"`, `"proof":1,"other"`))
	b.want("bad_input", "A receipt inside an answer.", theReport.edit(fileText, func(r string) string { return `{"receipt":` + r + "}" }))
	b.want("bad_input", "A string for a list.", trusting(`"log":{`, `"log":{"witnesses":"",`))

	b.under("J4", "type")
	expires := func(text string) change { return says("2026-01-05T10:01:00Z", text) }
	b.keeps("A time east of UTC.", expires("2026-01-05T15:31:00+05:30")).Until = at(3600)
	b.keeps("A time west of UTC.", expires("2026-01-05T06:31:00-03:30")).Until = at(3600)
	b.keeps("One nanosecond more.", expires("2026-01-05T10:01:00.000000001Z"), now(at(3600))).Until = at(3600).Add(1)
	b.keeps("A leap day.", expires("2028-02-29T00:00:00Z"))
	b.breaks("A day that does not exist.", expires("2027-02-29T00:00:00Z"))
	b.breaks("The hour 24.", expires("2026-01-05T24:00:00Z"))
	b.breaks("A leap second.", expires("2026-06-30T23:59:60Z"))
	b.breaks("No zone.", expires("2026-01-05T10:01:00"))
	b.breaks("An offset of 24 hours.", expires("2026-01-05T10:01:00-24:00"))
	b.breaks("Small letters.", expires("2026-01-05t10:01:00z"))
	b.breaks("An hour of one digit.", expires("2026-01-06T1:01:00Z"))
	b.breaks("A decimal comma.", expires("2026-01-05T10:01:00,5Z"))
	b.breaks("Ten decimals.", expires("2026-01-05T10:01:00.0000000001Z"))
	b.breaks("An escape in a time.", expires(`2026-01-05T10:01:00\u005a`))
}

func (b *ruleBook) trustFiles() {
	b.under("T1", "bad_input")
	b.breaks("No keys.", trusting(`{"keys"`, `{"other"`))
	b.breaks("No origin.", trusting(`"origin":"`+origin+`",`, ""))
	b.breaks("No log key.", trusting(`"`+logKey.String()+`"`, ""))
	b.breaks("A misspelt quorum.", trusting(`"log":{`, `"log":{"qourum":1,`))

	b.under("T2", "bad_input")
	point := must(p256.PublicKey.Bytes())
	b.breaks("Another curve.", trusting(`"Ed25519","kid":"second"`, `"X25519","kid":"second"`))
	b.breaks("Another type of key.", trusting(`"EC"`, `"OKP"`))
	b.breaks("A short key.", trusting(b64url(edPublic("second")), b64url(edPublic("second")[1:])))
	b.breaks("A point off the curve.", trusting(b64url(point[33:]), b64url(point[1:33])))
	b.breaks("No kid.", trusting(`"kid":"second",`, ""))
	b.breaks("One kid twice.", trusting(`"second"`, `"first"`))

	b.under("T3", "bad_input")
	b.breaks("Revoked from nowhere.", keyWith("first", `"revoked":true`))

	b.under("T4", "bad_input")
	alsoLog := func(key string) change { return trusting(`"]}}`, `","`+key+`"]}}`) }
	other := noteKey{origin, "other", 1}
	b.keeps("Two log keys.", alsoLog(other.String()))
	b.keeps("One log key twice.", alsoLog(logKey.String()))
	b.breaks("The wrong key ID.", alsoLog(fmt.Sprintf("%s+%x+%s", origin, logKey.id(), b64(other.public()))))
	b.breaks("A key ID in capitals.", alsoLog(fmt.Sprintf("%s+%X+%s", origin, other.id(), b64(other.public()))))
	b.breaks("A line break after a log key.", alsoLog(other.String()+`\n`))
	b.keeps("A space in a cosigner's name.", cosigners(0, noteKey{"a b", "a", 4}))
	b.keeps("A line break after a cosigner's key.", trusting(`"log":{`, `"log":{"witnesses":["`+cosignerA.String()+`\n"],`))
	b.breaks("A space in a log key's name.", alsoLog(noteKey{"a log", "other", 1}.String()))
	b.breaks("A cosigner as a log key.", alsoLog(cosignerA.String()))
	b.breaks("A log key as a cosigner.", cosigners(0, noteKey{"a.example", "a", 1}))

	b.under("T5", "bad_input")
	b.breaks("One name for two cosigners.", cosigners(0, cosignerA, noteKey{"a.example", "b", 4}))
	b.breaks("One key for two cosigners.", cosigners(0, cosignerA, noteKey{"b.example", "a", 4}))
	b.breaks("The log as its own cosigner.", cosigners(0, noteKey{origin, "a", 4}))
	b.breaks("A quorum that cannot be met.", cosigners(2, cosignerA))
	b.breaks("A negative quorum.", cosigners(-1, cosignerA))
}
