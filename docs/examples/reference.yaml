# Every key of "slicecert serve --config", but for the sections on live telemetry, webhooks and
# cosigners. All are optional. A relative path starts at the working directory.
data: /var/lib/slicecert
listen: 127.0.0.1:8377

tls:
  cert: cert.pem
  key: key.pem
  client_ca: ca.pem # Every client must then show a certificate that it signed, and still a token.

policies: [production-policy.yaml, human-review] # Files, or the names of shipped policies.
only_listed_policies: true # Otherwise the shipped policies are on offer too.
default_policy: human-review
# model: model.json # From "slicecert calibrate".
# sites: sites.yaml # The sites whose receipts may be joined into one path.
allow_subscriber_ids: false # If true, a name that looks like a subscriber's, such as an IMSI, is signed too.

# These are the defaults. A full queue answers 503 with Retry-After.
limits:
  rate: 2000 # Requests a second, for each token and replica.
  burst: 4001 # Twice the rate, and one.
  # Large windows wait in a lane of their own, and give up a core to any small one. A window is
  # large if it is more work than 60 slices of 300 samples at the default lags, or is over 1 MiB
  # unpacked, or is a ZIP file, or asks for a witness or a replay.
  small_running: 3 # One more than the cores.
  small_waiting: 256
  large_running: 1
  large_waiting: 4
  # The memory for bodies past their first MiB. First MiBs have a quarter as much again.
  # One token may hold half.
  upload_mib: 512
  # The longest that a request, or a look of the watch, may wait and compute. Uploading and
  # downloading do not count. Work also stops when its caller leaves.
  deadline: 2m
  # A client has this long for its headers. For a body, in either direction, it has as much again
  # and a second for every 256 KiB, and may never stall for longer.
  client_grace: 10s
  shutdown: 30s # How long requests get to finish after SIGTERM.

oidc:
  name: Operator ID # The text of the sign-in button. The default is the issuer's host.
  issuer: https://id.example.net/realms/noc
  # These two turn on sign-in to the console. PKCE is always used.
  client_id: slicecert
  redirect_url: https://slicecert.example.net/console/oidc/callback
  client_secret_file: /run/secrets/oidc # Leave it out for a public client.
  scopes: [email, profile] # Asked for besides openid. Some providers need groups.
  # This turns on the provider's access tokens for the API, and must differ from client_id. They must
  # be JWTs. A forged or expired one gets 401, and one with no role or name 403. While the provider's
  # keys cannot be fetched, a token under an unknown key gets 503. A new key is known within
  # 5 seconds, and a withdrawn one is dropped within 15 minutes if the provider can be reached.
  audience: slicecert-api
  # The claim that names a person in the ledger. An email counts only with email_verified.
  # For Entra ID use oid, and never sub, which differs between applications, so that one person could
  # approve twice. If sub is chosen, the provider's subjects are only pairwise, and sign-in is on,
  # a person's access token gets 403 for approving or for asking for a report. It can still halt.
  # A remediator with no verified name, such as a program with client credentials, is named by sub.
  name_claim: email
  groups_claim: groups # Dots reach into objects, as in realm_access.roles.
  # Each group's role. Whoever has several is an admin, else a reviewer, else an auditor.
  # Whoever has none is refused.
  roles: {soar: remediator, compliance: auditor, soc-analysts: reviewer, soc-leads: admin}
