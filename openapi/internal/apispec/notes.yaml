# The words of openapi.json that are not beside a route. After a change here, run
#   go test ./openapi -run Spec -update

info: |-
  slicecert finds which network slice attacked which through shared resources, signs the finding with six certificates, and logs it.

  Post a window of telemetry to `/v1/attributions`, and keep the receipt. Act only on a receipt that you have verified against a trust file obtained beforehand, under a policy whose digest you have pinned, and with a fresh status.

  Errors are RFC 9457 problems. An unknown query parameter is refused. A later release may add fields to an answer, and values to its enums, so treat a value that you do not know as no permission.

tags:
  Attributions: Certify telemetry, and read and check the reports.
  Live: Have the service gather the telemetry itself, on an alert or from a stream.
  Log: The append-only log, its keys and its proofs.
  Operations: Health, metrics and this document.
  Oversight: What people do about a verdict, which is to review it, contest it, or halt all automatic action.
  Remediation: What an agent needs in order to act on a verdict, and to report back.
  Retention and privacy: Erasure, legal holds, and the budget for private runs.
  Sites: One path across the receipts of many sites. It goes to a person, and permits nothing.
  Webhooks: What the service sends to the receivers in its configuration.

responses:
  "401": There is no valid token.
  "403": The token's role or bounds rule this out, or it would approve its own request, or the privacy budget is spent.
  "404": There is no such thing, or it lies outside the token's bounds.
  "409": The present state rules this out. Read the state again.
  "413": The body is past a limit.
  "422": A parameter or the body is wrong, and `errors` says where.
  "429": The token is over its rate. Wait for `Retry-After`.
  "500": The service failed, and its log has the cause.
  "503": The service is busy, or its storage failed. Wait for `Retry-After`, and repeat a write under the same `Idempotency-Key`.
  default: Any other problem, such as a body that is unreadable (400), too slow (408) or of the wrong type (415), or evidence that was erased (410).
  otlp 400: The export cannot be read, and is not to be sent again.
  webhook 2XX: The message was taken.
  webhook 410: Nothing more is sent until the receiver's URL or secret changes.
  webhook default: The message is sent again later, and holds back those after it. One that gets 413 or 422 five times in a row is passed over.

# Parameters and headers without a doc tag, by name.
parameters:
  Cache-Control: How long the answer may be kept.
  Location: The path of the new report.
  Retry-After: The seconds to wait before trying again.
  cursor: The `next` of the page before.
  decision: Only reports whose verdict has this decision.
  id: The ID of the report or other statement that the path names.
  limit: The most items on one page.
  new: The later size of the log.
  old: The earlier size of the log.
  outcome: Only reports with this outcome.
  run: The `run` that the agent gave when it reported the action as done.
  webhook-id: The statement's ID. Drop a message whose ID you have seen.
  webhook-signature: For each secret, `v1,` and the base64 HMAC-SHA256 of `id.timestamp.body`, with spaces between.
  webhook-timestamp: When this attempt was made, in seconds since 1970.

webhooks:
  slicecert:
    summary: A statement was logged
    description: >-
      A Standard Webhook for each statement of the types under `events`, in the log's order and at least once.
      Its signature shows only who sent it, so verify the receipt and get a status before acting.
  ocsf:
    summary: A statement was logged, as an OCSF finding
    description: >-
      With `format: ocsf` the body is a Detection Finding of OCSF 1.3.0, for a SIEM.
      A review, an action or an outcome updates the finding of its report.

# A type's values are its constants, or a field's enum tag. These have neither.
enums:
  EngineLinkKind: [load, spread, signal]
  CertsBreakdown.witness_search: [not_run, found, not_found]
  CertsSegmentFailure.check: [long_enough, stable, white, no_change_inside]
  EngineResourceTest.direction: [drives, follows]

# Fields by schema, and under _ the schema itself. A field that is not here keeps its doc tag,
# or takes the words on its type. The words on a string type follow those on the field. An
# embedded struct is described once, under the name that its schema would have.
schemas:

  # Telemetry

  EngineWindow:
    _: A stretch of telemetry on one time grid. All series have one length, except that a constant allocation may have one value.
    start: The time of the first sample.
    interval_ms: &interval The time between samples, in milliseconds.
    incident_start: When the incident began, if known. It helps to rank the origins, and plays no part in the tests.
    signal: The metric that signal links are tested on. Without it, each slice's series is chosen from its own data.
    harm_metric: The metric in which a slice suffers, such as its latency.
    clock_error_ms: &clock The most by which the clocks of two series differ, in milliseconds. Absent means unknown, and 0 that all share one clock.
    resources: What the slices share. If it is empty, the report warns that nothing was conditioned on.
    slices: The slices and their metrics.
  EngineResource:
    _: Something that slices share, such as a pool of CPUs.
    name: The name by which allocations and reports refer to it.
    usage_metric: The metric that measures a slice's own use of it.
    capacity: The whole resource, in the unit of its usage metric.
    utilisation: How busy it was at each sample, from 0 to 1. A missing sample is null.
    second_reading: The same utilisation from an independent source. It is compared with the first, and never tested.
  EngineSlice:
    _: One network slice, or any other tenant of the resources.
    id: The slice's name, such as the S-NSSAI `1-000001`.
    metrics: The slice's series, by the metric's name.
    allocation: Its share of each resource, by name, from 0 to 1.
    objective: The limit that it was promised for the harm metric.
    depends_on: The IDs of the slices that it calls.
  EngineConversion:
    _: How a window was made from other files or queries. It is part of the evidence, and never of a signed report.
    sources: The files or queries that were read.
    steps: What was done to the data, in order and in plain words.
    warnings: What the converter found wrong. The report repeats these as the converter's word.
    inferred_usage: The resources whose usage metric was known only by its name.
    guesses: What was judged from the samples and not declared, and how to declare it. A private run refuses any.
  EngineSource:
    _: One file or query behind a converted window.
    name: The name of the file or the query.
    format: The format that it was read as.
    sha256: The digest of its bytes, in hex.

  # Receipts and reports

  Attribution:
    _: A report with its receipt.
    id: &report The report's ID.
  Receipt:
    _: A signed statement, with the proof that it is in the log. Keep it, and verify it before relying on it.
    format: Always `slicecert.receipt/v1`.
    report: The statement as a compact JWS, whatever its type.
    proof: The proof of inclusion and the signed checkpoint, in the format of c2sp.org/tlog-proof@v1.
  Envelope:
    format: The statement's type and version, such as `slicecert.report/v1`.
    id: An ID that is unique among all statements.
    issued_at: When it was signed, by the signer's clock. Along a log the time never decreases, except at a `clock` statement.
    issuer: The origin of the signer's log.
    subject: The ID of the report that the statement is about, if there is one.
  Commitment:
    _: It is `sha256:` and the digest of the data with a salt, so nothing links it to the data once both are erased.
  Report:
    _: The signed result for one window. It binds the evidence, the method, the model and the policy that decided it.
    purpose: What the policy lets the report be used for.
    telemetry_source: How the telemetry came. Older reports do not say.
    notice: The limit that all the certificates share.
    evidence: A commitment to the evidence that a replay needs.
    retain_until: When the evidence is to be erased, unless it is under a legal hold.
    requester: A commitment to who asked for the report, if that is known.
  Abridgement:
    _: The full length of each list that the report holds only part of. The whole lists are in the evidence. Absent if nothing was cut.
    links: The number of accepted links.
    warnings: The number of warnings.
    tests: The number of tests between slices.
    resource_tests: The number of tests between a slice and a resource.
  PoliciesSource:
    _: The service `pulled` it from Prometheus, or it was `pushed` into the sliding window, `posted` with the request, `queued` for a worker, or given on the `command_line`.
  EngineOutcome:
    _: It is `attributed` if a path was found, `no_path` if none was, and `insufficient_data` if no pair of slices could be tested.
  EngineAttribution:
    culprits: The slices whose overuse harmed others. Those that went on into the last quarter of the window come first, and among them the earliest. Absent from `da-gc/1`.
    outside_load: The rises in use that no slice accounts for. Absent from `da-gc/1`.
    links: The accepted links, the most significant first.
    origins: The slices ranked as likely origins, best first. This is a lead for a person, and no finding.
    origins_note: What the ranking of origins does and does not show.
    change_points: The shifts at which the window was cut into segments.
    warnings: What in the input weakens the result.
    tests: The test of every ordered pair of slices. Only with `all_pairs`.
    resource_tests: The tests between every slice and resource. Only with `all_pairs`.
  EngineCulprit:
    _: A slice that overused a resource, and so harmed another. Use is a share of the resource's capacity.
    slice: &culprit The slice that overused.
    resource: &overused The resource that it overused.
    use: Its median use while it overused.
    usual_use: Its median use in the calm samples.
    from: When the overuse began.
    until: When the overuse was last seen.
    samples: The number of samples in which it overused.
    allocation: The share that it was allocated, if the window says.
    overuse: Its use less its allocation or, without one, less its own baseline.
    share: Its part of the rise in all use of the resource, leaving aside the slices in `with`.
    with: The slices that overused together with it. The harm is then shown of them together.
    utilisation: The resource's median utilisation during the overuse, or 0 if it was mostly not read.
    usual_utilisation: The resource's median utilisation in the calm samples, or 0 if it was mostly not read.
    other_load: The most that others' load on another resource rose meanwhile.
    harm_lead: For how many samples the typical victim was already harmed while this slice's use was still calm.
    callers: The slices that depend on it, and whose own use rose by half meanwhile.
    leaders: The other slices that overused, and whose bursts it repeats a few samples later.
    capacity: The whole resource, in the unit of the usage metric.
    capacity_estimated: True if the capacity was estimated from the samples.
    declared: True if the window gave the usage metric, the capacity and the allocation.
    victims: The slices that its accepted load links lead to, the worst hit first.
  EngineVictim:
    _: A slice that was worse off in an incident than usual.
    slice: &victim The slice that was harmed.
    metric: &harm The metric in which it suffered.
    usual: &usual The metric's median in the calm samples, in its own unit.
    during: &during The metric's median during the incident.
    spreads: The distance between the two medians, in units of the usual spread, and at most 1,000.
    past_objective: True if `during` is beyond the slice's objective, and `usual` is not.
  EngineOutsideLoad:
    _: A rise in the use of a resource that no slice's usage metric accounts for.
    resource: &resource The resource's name.
    use: The median unaccounted use during the rise, as a share of the capacity.
    usual_use: The same in the calm samples.
    from: When the rise began.
    samples: The number of samples that it lasted.
    share: Its part of the rise in all use of the resource.
    harmed: The slices that were clearly worse off meanwhile. No test backs that.
  EngineLinkKind:
    _: A `load` link leads from a slice's use to another's harm, a `spread` link from use to use, and a `signal` link from one signal to another. Absent from `da-gc/1`.
  EngineLink:
    _: An accepted influence of one slice on another.
    from: &from The slice that the influence comes from.
    to: &to The slice that it reaches.
    via: &via The resource that it passes through, if any.
    doubt: The code of a warning that says why the link's test may not be valid.
    f: The classical F statistic, before any retest. Through a resource it is the smaller of the two legs'.
    p: The largest p-value among the tests that the link had to pass.
    weight: The link's weight in the family of tests.
    p_bh: The p-value adjusted over the family by Benjamini and Hochberg's method.
    p_by: The p-value adjusted by Benjamini and Yekutieli's method, which holds under any dependence.
    p_holm: The p-value adjusted by Holm's method, which bounds the chance of any false link.
    phi: The F statistic mapped to the range from 0 to 1 (φ).
    rho: The contention score (ρ), which says how much the two slices compete for busy resources.
    gamma: The link's strength (Γ), which fuses `phi` and `rho`.
  EngineOnset:
    _: The range of times at which a link may have begun, by the window's clock. Absent from `da-gc/1`, and from a load link, which began with its culprit's overuse.
    earliest: The earliest such time. If it is the window's start, the link may have begun before that.
    latest: The latest such time.
  EngineHop:
    _: A link on the path.
    lag: The delay of the strongest effect, in samples.
    lag_ms: The same delay in milliseconds.
    time: An estimate of when the influence, having come along the path, first reached `to`.
    gamma_low: The lower end of an approximate 95% interval for `gamma`. It does not allow for the hop having been selected.
    gamma_high: The upper end of that interval.
  EnginePath:
    _: The best chain of accepted links. It starts at the first culprit, if there is one. Its lists are empty unless the outcome is `attributed`.
    slices: &path The slices on the path, in order.
    hops: The links between them.
    score: &score The sum of log(Γ/τ) over the hops, leaving out a load hop. Higher is better.
    exhaustive: False if the graph was too dense to search in full, so that a better path may exist.
    runners_up: The next best paths that are not part of a better one.
    affected: The slices off the path that accepted links lead to from it.
  EngineAlternative:
    _: A path that scored less than the best.
    slices: *path
    score: *score
  EngineFirstMover:
    _: The first slice of a path of lagged hops, if its own use rose before that of each later slice on the path, while no other slice's rose.
    slice: &slice The slice's ID.
    from: When its use rose.
    harmed: The other slices that were clearly worse off from then on.
  EngineFamily:
    _: All the hypotheses that the links were accepted from.
    size: How many were tested.
    weight: The sum of their weights.
  EngineOrigin:
    _: A slice's place in the ranking of likely origins.
    slice: *slice
    score: What the ranking is ordered by. It is no probability.
    reasons: Why it stands here, in plain sentences, the weightiest first.
  EngineChangePoint:
    _: A shift in level that the resources do not explain.
    index: The sample at which the change began, counted from 0.
    time: The time of that sample.
    slice: The slice in which the change shows most.
    delay: How many further samples a running CUSUM needed to declare it.
  EngineWarning:
    _: Something in the input that weakens the result.
    code: A stable name for programs.
    slice: The slice that it concerns, if any.
    metric: The metric that it concerns, if any.
    resource: The resource that it concerns, if any.
    message: The warning in plain words.
  EngineSummary:
    _: What the window was like, without its telemetry.
    start: The time of the first sample.
    interval_ms: *interval
    samples: The length of each series.
    incident_start: When the incident began, if the window said.
    resources: The names of the resources.
    signals: The series that stood for each slice, in the window's order.
    clock_error_ms: *clock
  EngineSignal:
    _: The series that stood for a slice in the tests.
    slice: *slice
    metric: The metric's name, or empty if the slice had no series that could be tested.
  EngineRoles:
    _: What the window's metrics were taken for. Absent from `da-gc/1`.
    harm: The metric in which a slice suffers, or empty if there is none.
    harm_inferred: True if that metric was known only by its name.
    harm_falls: True if less of it is worse, as of availability or throughput.
    use: The usage metric of each resource, in the window's order.
    missing: What further telemetry would let a report say more, in plain words.
  EngineUseRole:
    _: The metric that measures a slice's own use of a resource.
    resource: *resource
    metric: The metric's name, or empty if there is none.
    inferred: True if it was known only by its name.
    capacity: The capacity as declared, or 0 if it was not.
    unmetered: How many slices lack the metric.
  EngineMethod:
    _: Everything besides the window that decided the finding.
    retest_below: The p-value under which a link is retested against rival causes.
    cusum_false_alarm_rate: The chance that CUSUM finds a change in a window that has none.
    phi_midpoint: The F statistic at which the robust profile's φ is one half.
    model_name: The name of the model whose parameters order the paths.
    model_digest: The digest that binds that model.
  EngineOptions:
    version: The method's version, such as `da-gc/2`.
    profile: The profile `robust` is the default. The profile `paper` is the published algorithm, for comparison only.
    segments: Whether change points were looked for.
    own_lags: How many samples of a slice's own past were asked for.
    source_lags: How many samples of the source's past were asked for.
    alpha: The false discovery rate to hold.
    all_pairs: True if every test is listed. It changes no decision.
  EngineLags:
    _: The lag orders that were used, which in a short window are shorter than those asked for.
    own: The samples of a slice's own past.
    source: The samples of the source's past.
    resource: The samples of each resource's past.
  EngineTheta:
    _: The parameters of a link's strength, Γ = ω·φ + (1 − ω)·ρ.
    omega: The weight ω of the test against the contention score.
    tau_causal: The strength τ that a link needs to be a hop of a path.
    resources: Each resource's part in the contention score.
  EngineResourceTheta:
    _: One resource's part in the contention score.
    name: The resource's name, in any letter case. The name `*` serves every other resource.
    weight: How much the resource counts.
    threshold: The utilisation around which it begins to count as contended.
  EngineStatistic:
    f: The classical F statistic, before any retest.
    dof: The degrees of freedom of its denominator.
    p_f: The classical test's p-value.
    p_robust: The corrected test's p-value, before any retest.
    p: The p-value that entered the family.
  EngineTest:
    _: The test of one ordered pair of slices, accepted or not.
    from: The slice that was tested as the cause.
    to: The slice that was tested as the effect.
  EngineResourceTest:
    _: The test of one leg of a hop through a resource.
    slice: *slice
    resource: *resource
    direction: Whether the slice `drives` the resource, or `follows` it.

  # Certificates

  CertsSet:
    _: The six certificates. None of them rules out a common cause that was never measured.
  CertsStatement:
    claim: One sentence that is true whatever the status.
    assumptions: What the claim rests on, in plain words.
  CertsStatus:
    _: The guarantee `holds`, or `fails` a check, or is true but `vacuous`, or is `not_applicable` as there is nothing to certify.
  CertsBasis:
    _: The claim is `proved` from its assumptions, `measured` on this window or in calibration, or `assumed` without a check.
  CertsHopName:
    _: A link, named by its ends.
    from: *from
    to: *to
    via: *via
  CertsKS:
    _: Certifies that the reference distribution behind each hop's p-value fits this window.
    bound: The largest of the hops' bounds, or 1 without a path.
    limit: The certificate holds if `bound` is at most this.
    draws: The number of sets of random signs that were tried.
    margin: The Dvoretzky–Kiefer–Wolfowitz allowance for so many draws.
    confidence: The confidence of the bounds, over all hops together.
    hops: The figures of each hop.
  CertsKSHop:
    _: The figures of the test that gave one hop its p-value.
    distance: The Kolmogorov–Smirnov distance between the uniform law and the p-values of residuals with random signs.
    bound: That distance plus the margin.
    kurtosis: The residuals' excess kurtosis.
    published: The paper's bound at that kurtosis, for comparison only.
  CertsPublishedKS:
    _: The paper's bound on the distance. It is for comparison, and nothing should rely on it.
    bound: C₁κ₄/T + C₂(p+q+K)²/T², at its largest over the hops.
    c1: &c1 The constant C₁, as the paper's example implies it.
    c2: The value taken for C₂, which the paper never gives.
  CertsFDR:
    _: Certifies the error rates of the accepted links and of the path.
    alpha: The bound on the expected share of false links among those accepted.
    accepted: The number of accepted links.
    accepted_by: How many of them pass without any assumption on dependence.
    path_error: The largest Holm-adjusted p-value among the hops, or 1 without a path. It is not the probability that this one path is wrong.
    failed_checks: The hops that failed a check of what their test assumes.
  CertsFailedCheck:
    _: A hop that failed a check of what its test assumes.
    check: The code of the hop's doubt or of another check, such as `counter_dependent`.
  CertsPublishedFDR:
    _: The paper's error rates. They are for comparison, and nothing should rely on them.
    nulls: The number of hypotheses that were not rejected, taken for that of the true ones.
    fdr: The false discovery rate that follows, α·m₀/m.
    any_false_link: The paper's Simes figure, which is no bound, as it uses the observed ranks.
  CertsSegments:
    _: Certifies that the window is steady enough to test between its change points.
    segments: The stretches between the change points.
    hops: The checks of the load and spread hops.
    level: The p-value under which one check of the residuals fails.
    failed: The number of failed checks.
    failed_on_path: How many of them belong to tests that the path rests on.
    failures: The first of the failed checks.
  CertsSegment:
    _: A stretch between change points. A check is true if every tested slice passes it.
    start: Its first sample, counted from 0.
    length: Its number of samples.
    delay: How many samples it took to detect the change that began it.
    long_enough: True if it has enough samples for the regression.
    stable: &stable True if the autoregression returns to its mean, and does not explode.
    white: &white True if no correlation is left in the residuals.
    no_change_inside: True if neither level nor dynamics shift within it.
  CertsSegmentHop:
    _: The checks of one hop's regression, over the whole window.
    stable: *stable
    white: *white
  CertsSegmentFailure:
    _: One failed check.
    segment: The segment's position in `segments`, counted from 0.
    check: The check that failed.
    slice: The slice that failed it, if it concerns one.
  CertsPublishedSegments:
    _: The paper's bound for the shortest segment. It is for comparison, and nothing should rely on it.
    bound: (C₁κ₄ + C₃Δ)/T.
    length: The length at which that bound falls to 0.05.
    c1: *c1
    c3: The value taken for the constant C₃.
  CertsConvergence:
    _: Certifies that the error in the model's learned parameters is too small to change the path.
    radius: How far the parameters may be from those that endless training data would give, or 0 if the model was not calibrated.
    confidence: The confidence of that radius, or 0 if the model was not calibrated.
    training_digest: &training The digest of the labelled windows that the model was trained on.
    gamma_error: The most that any link's strength moves within the radius.
    margin: The path's lead in score, over the runner-up and over itself without its weakest hop.
    weakly_identified: &weak The parameters that the training data says little of.
  CertsPublishedConvergence:
    _: The paper's figures on convergence. They are for comparison, and nothing should rely on them.
    t_eff: The effective number of samples.
    radius: The radius at 95%.
    gamma_error: The error in a link's strength that follows.
  CertsBreakdown:
    _: Certifies what stands if an adversary falsifies the utilisation counters.
    channels: The number of resources that the adversary may falsify.
    proved: A change to each sample of utilisation up to which no hop can be erased, under the assumptions.
    hops: The same radius for each hop. Only the least of them is a guarantee.
    counter_free: The links that are found without reading any utilisation, and so stand whatever the counters say. Absent from `da-gc/1`.
    loads: The margins of each culprit. Absent from `da-gc/1`.
    resolution: The step under which a radius or a margin protects nothing. Absent from `da-gc/1`.
    witness_search: What came of the search for a falsification that erases a hop.
    witness: The size of a falsification that did erase a hop, if one was found.
    witness_hop: The hop that it erased.
    second_readings: A comparison for each resource that was read twice.
  CertsBreakdownHop:
    _: How far one hop withstands falsified utilisation.
    proved: The radius up to which the hop keeps the p-value and the strength that the proof needs.
  CertsLoadMargin:
    _: How far a counter must be false to undo the accounting that names a culprit, as a share of the capacity. It does not cover the test of harm.
    slice: *culprit
    resource: *overused
    overuse: The margin of the culprit's own counter, or 0 if the capacity was estimated.
    share: The margin of the utilisation, or 0 if the capacity was estimated.
  CertsSecondReading:
    _: A comparison of two independent readings of one resource.
    resource: *resource
    gap: The largest difference between the two.
    compared: The number of samples that both have.
    within_proved: True if every sample has a second reading, and the gap is below the proved radius.
  CertsPublishedBreakdown:
    _: The paper's figures, which ignore that falsified utilisation also moves the F statistic. Nothing should rely on them.
    margin: How far the weakest hop's φ could fall before its strength met the threshold.
    delta_star: The paper's breakdown point δ*, capped at 1.
    contention: The paper's bound on the change in the contention score, at δ*.
    fdr_inflation: The paper's bound on the rise in the false discovery rate, at δ*.
    c4: The value taken for C₄, which the paper never gives.
  CertsPrivacy:
    _: Says what the report reveals. It holds for a private run, and is not applicable to any other.
    epsilon_min: The least ε at which any release could name the right path. It shows why no report can hide the path itself, and is not the ε of a private run.
    path_slices: The length of the paths that `epsilon_min` counts.
    path_error: The chance of naming a wrong path that `epsilon_min` allows.
    delta: The δ that `epsilon_min` allows.
  CertsRelease:
    _: The noise that a private run added.
    epsilon: The run's ε of differential privacy.
    delta: The run's δ.
    unit: What is protected, in plain words.
    sigma: The noise's standard deviation, in units of a series' bound.
    noise: The noise of each metric.
    budget: The ledger's budget, with this run paid for.
  CertsNoise:
    _: The noise that was added to one metric.
    metric: The metric's name, or empty for the utilisation.
    bound: The most that a subscriber moves one sample.
    sigma: The noise's standard deviation, in the metric's unit.
  CertsBudget:
    _: What private runs have spent, and may spend.
    epsilon_spent: The sum of ε over the private runs so far.
    epsilon_limit: The limit on that sum.
    delta_spent: The sum of δ over the private runs so far.
    delta_limit: The limit on that sum.
  CertsPublishedPrivacy:
    _: The figures of the paper's privacy theorem. They are for comparison, and nothing should rely on them.
    leakage_bits: The paper's lower bound on what a report leaks, which is always negative.
    epsilon_min: The paper's least ε, which is never positive.
    sigma_dp: The paper's noise for each unit of sensitivity. It is valid only for an ε below 1.
  BudgetRequest:
    _: New limits on private runs.
    delta: The limit on the sum of δ over all private runs.

  # Verdicts

  PoliciesDecision:
    _: An `allow` permits the action until it expires, a `review` permits nothing until a person approves, and a `deny` permits nothing unless a person overrides it.
  PoliciesVerdict:
    _: The policy's answer to whether one may act on this report.
    action: &action What an allow or an approval permits, as the policy names it.
    target: &target The slice to act on. If it is empty, there is nothing to act on.
    expires_at: When an allow ends, or the time in which a person may still permit the action. No permission outlasts it.
    lifetime_seconds: How long a permission lasts from when it is given.
    approvals: How many different people must agree to the action, unless the decision is to allow.
    on_pass: The most that the policy ever decides by itself.
    halted: True if automatic action was halted at the time.
    always_review: The slices involved that always need a person.
    matching: How those slices were matched, if the policy lists any. Older verdicts matched them literally, and do not say.
    rules: How each of the policy's rules came out.
  PoliciesReference:
    _: The policy that decided.
    name: &policy The policy's name.
    digest: &digest The digest of the policy's text. Pin this, and not the name.
  PoliciesRuleResult:
    _: One rule, and how it came out.
    name: The rule's name.
    result: How it came out. A rule that could not be evaluated gives `error`, which counts as `fail`.
    on_fail: The most that can be decided unless the rule passes.
    requirement: What the rule demands, in plain words.
    expression: The rule in CEL.
  PoliciesRefusal:
    _: A person's recent refusal of an action on the same target. It turns an allow into a review.
    review: The ID of the review that refused.
    report: The ID of the report that it was about.
    state: Where the review left that report.
    at: When the person refused.
    until: When the refusal lapses, unless an approval ends it sooner.
  OfferedPolicy:
    _: A policy that a request may name.
    name: The name to give as `policy`.
    digest: *digest
    default: True if a request that names no policy gets this one.
    text: The policy's file.
    warnings: What to know before relying on it.
  PoliciesExplanation:
    _: What a report means, in plain language. It is not signed, and holds your own names as plain text, so escape it for display.
    finding: What the telemetry shows. It says nothing of the verdict.
    decision: The verdict in one sentence.
    sections: The answers to a reader's questions, in order.
  PoliciesSection:
    _: The answer to one of a reader's questions.
    topic: The section's stable name. Only `would_change` gives the verdict away.
    title: Its heading.
    points: One or more whole sentences.
  AttributionPage:
    _: One page of reports.
    items: The reports, newest first.
  AttributionSummary:
    _: The gist of a report. It is not signed.
    id: *report
    issued_at: When the report was signed.
    culprits: The slices whose overuse harmed others. Absent from `da-gc/1`.
    path: *path
    policy: *policy
    target: *target
  CulpritSummary:
    _: A slice that overused a resource, and so harmed another.
    slice: *culprit
    resource: *overused

  # Checking

  Verification:
    _: What the service found when it checked a receipt.
    error: Why the receipt is not valid.
  VerifyResult:
    authentic: True if a trusted key signed the statement, and it is in the log.
    replayed: True if the statement is what its evidence gives.
    checks: The checks that ran. They stop at the first failure.
    differences: The first fields on which a failed replay disagrees.
    index: The statement's position in the log, if it is authentic.
    report: The report, if the statement is an authentic one.
  VerifyCheck:
    _: One check, and how it came out.
    step: The check's stable name.
    passed: True if it passed.
    detail: What it found, in plain words.
  VerifyDifference:
    _: A field on which a statement and its replay disagree.
    field: The field's path.
    signed: Its value in the statement.
    recomputed: Its value in the replay.
  Evidence:
    _: What the replay of a report needs. The report commits to these exact bytes, so save them unchanged.
    format: &format The file's type and version.
    salt: &salt The random value that keeps the commitment from revealing the data.
    policy: The policy's text.
  Bulk:
    _: The whole of each list that the report abridged.
    links: All the accepted links.
    warnings: All the warnings.
    tests: All the tests between slices.
    resource_tests: All the tests between a slice and a resource.
  OutcomeEvidence:
    _: What the replay of an outcome needs. The outcome commits to these exact bytes, so save them unchanged.
    format: *format
    salt: *salt
    report: The report as a compact JWS.
    actions: The statements on the run so far, in order, each as a compact JWS.
    window: The telemetry from after the action, if there was any.
  CertsWitness:
    _: The result of a search for falsified utilisation that erases a hop.
    utilisation: The falsified series, by resource. It is empty if the search found nothing.
  EngineModel:
    _: The parameters that order the paths. They play no part in which links are accepted.
    format: *format
    name: The model's name.
    trained_on: Where the parameters come from, in plain words.
  EngineCalibration:
    _: How a model's parameters were learned, and how well they are known.
    training_digest: *training
    windows: The number of those windows.
    lambda: The penalty that cross-validation chose.
    cross_validation: How each penalty fared.
    sharpness: The likelihood's exponent, which is fitted along with the parameters.
    radius: A bootstrap bound on the distance to the parameters that endless windows would give. From 1 up it promises nothing.
    confidence: The confidence of that bound.
    resamples: The number of bootstrap resamples.
    weakly_identified: *weak
  EngineValidated:
    _: How one penalty fared in cross-validation.
    lambda: The penalty.
    log_likelihood: The mean log-likelihood of a window that was held out.
    error: The standard error of its shortfall from the best penalty.
  EngineMixing:
    _: The paper's estimate of how fast dependence fades, β(m) ≤ c·exp(−rate·m). Only the published figures use it.
    c: The factor.
    rate: The rate of decay.

  # The log

  Statement:
    _: A logged statement with its receipt.
    id: &id The statement's ID.
    type: &type The kind of statement.
  StatementPage:
    _: Some consecutive entries of the log.
  Consistency:
    _: The proof that one size of the log extends another.
  Trust:
    _: What a verifier must get beforehand, by a way that it trusts. It is also a JWK Set.
    keys: The keys that sign statements.
  Log:
    _: Whose checkpoints count.
    origin: The log's name, which is the first line of its checkpoints.
    keys: The verifier keys of the log (c2sp.org/signed-note), one of which must sign.
    witnesses: The verifier keys of cosigners (c2sp.org/tlog-cosignature).
    quorum: How many different cosigners must sign.
  Key:
    _: A public JSON Web Key, with the positions in the log at which it may sign.
    kty: The key's type, `OKP` or `EC`.
    crv: Its curve, such as `Ed25519`.
    kid: The ID by which a JWS names it.
    x: The public key, or its x coordinate, in base64url.
    "y": The y coordinate of an `EC` key, in base64url.
    alg: The only algorithm that the key signs with.
    use: Always `sig`.
    from_index: The first entry that the key vouches for. Absent means 0.
    until_index: The first entry that it no longer vouches for. A key that is still in use has none.
    revoked: True if `until_index` was set because the key fell under suspicion.

  # Oversight

  State:
    _: Only `allowed` and `approved` permit the action. A `pending` decision waits for a person. After `rejected`, `overridden` or `reversed` the report can never permit it again.
  Act:
    _: To `approve` agrees to the action, and to `reject` refuses it. To `override` stops an allow, or agrees in spite of a deny. To `reverse` withdraws a permission, so that the action is undone.
  Standing:
    _: Where a decision stands, under the service's signature.
  Status:
    _: Where the decision on a report stood at one moment. It is signed, but not logged.
    report_digest: &bound The SHA-256 of that report's JWS, which binds this statement to it.
    state: &state Where the decision stands.
    halted: True during a halt. Only an approval given since the halt began then permits anything.
    revision: &revision The number of reviews so far.
    expires_at: When this status becomes too old to act on.
  ReviewRequest:
    _: A person's act on a decision.
  Reviewed:
    _: A review with its receipt.
    id: *id
  Review:
    _: One person's act on a report.
    report_digest: *bound
    verdict: The decision of the report's verdict.
    report_issued_at: When the report was signed.
    revision: The review's number among those of the report, from 1. Each supersedes those before.
    state: Where the act leaves the decision.
    approvals: &approvals How many different people now agree to the action.
    expires_at: When the permission ends, if the state is `approved`.
    blind: The form's word that it hid the verdict until the reviewer had chosen.
    details: &details A commitment to who did it, and why.
  ContestRequest:
    _: A dispute of a decision.
  ContestOutcome:
    _: The contest was `upheld` if the person who raised it was right, and otherwise `dismissed` or `withdrawn`.
  AnswerRequest:
    _: The answer to a contest.
    reason: &reason Why. It is kept erasably, and never signed.
  Contested:
    _: A contest or its answer, with its receipt.
    id: *id
  Contest:
    _: Records that someone disputes a decision or, with `answers`, how that dispute ended.
    report_digest: *bound
    due_at: When the answer is due.
    answers: The ID of the statement that opened the contest.
    unrecovered: The ID of an outcome, if the service opened the contest because the victims did not recover.
    details: *details
  ReasonRequest:
    _: The reason for an act.
  Halt:
    _: Stops automatic action, or resumes it.
    halted: True for a halt, and false for a resumption.
    details: *details
  Clock:
    _: Records that an operator vouched for the signer's clock, which had jumped. It is the one statement that may be dated before the entry that it follows.
    previous: When the entry before was dated.
    details: *details
  AuditEvent:
    _: A logged statement, with the name and the reason behind it. The field that `type` names holds the statement.
    id: *id
    index: &index The statement's position in the log.
    type: *type
    issued_at: When it was signed.
    erased: True if the name and the reason were erased.
    lost: True if the name and the reason are missing, though no erasure was logged.
  AuditDetails:
    by: Who did it, or empty if that is not known or no longer kept.
    reason: Why, in that person's words.
  AuditOpenContest:
    _: A contest that awaits its answer.
    overdue: True if the answer is past its due date.
  AuditQueuePage:
    _: One page of the decisions that wait for a person.
    decisions: The decisions on this page.
    next: The cursor of the following page, if there is one.
  AuditDecision:
    _: A report, and where its decision stands.
  AuditStanding:
    state: *state
    revision: *revision
    approvals: *approvals
    until: When the permission ends, or the time for a review.
    halted: &halted True while automatic action is halted.
    acts: What a reviewer can do now.
  AuditOversight:
    _: The figures that show whether people really oversee the decisions. A ratio or a time is absent if there is nothing to take it over.
    since: The start of the period, which ends now. Without it the period is the whole log.
    reviewed: How many decisions had a review in the period.
    overruled: How many of those a person overrode or reversed, or rejected when the system had proposed an action.
    override_rate: The share of the reviewed decisions that were overruled. A rate that stays at 0 may mean that reviewers approve without looking.
    blind: How many had a first reviewer who chose before seeing the verdict.
    median_seconds_to_review: The median time from a verdict of review to its first review.
    longest_seconds_to_review: The longest such time.
    lapsed: How many decisions expired in the period while they waited for a person.
    pending: How many decisions wait for a person now.
    open_contests: How many contests await their answer now.
    overdue_contests: How many of those are past their due date.
    halted: *halted
  AuditActionFigures:
    _: What agents reported in the period, counted by run. Absent if they reported nothing.
    done: The runs whose action was applied.
    failed: The runs whose action failed.
    undone: The runs whose action was undone.
    stuck: The runs whose undoing failed, and has not succeeded since.
    recovered: The runs after which the victims recovered.
    not_recovered: The runs after which they did not.
    unknown: The runs whose outcome could not be told.

  # Retention

  ErasureRequest:
    _: A request to erase what is kept beside a report.
    reason: *reason
  Erasure:
    _: Records that the data behind some commitments, and their salts, were destroyed.
    cause: Why they were erased.
    erased: The commitments whose data is gone.
    early: True if the least time of retention had not yet passed.
    details: *details
  HoldRequest:
    _: A request to place or release a legal hold.
    reason: *reason
  Hold:
    _: Places a legal hold on a report's data, which keeps it from being erased, or releases it.
    held: True if the hold is placed, and false if it is released.
    details: *details

  # Remediation

  PermittedPage:
    _: One page of the decisions that permit an action now.
    items: The permissions on this page.
  Permitted:
    _: A decision that permits an action now. It is not signed, so verify the report and its status.
    id: *report
    action: *action
    target: The slice to act on.
    policy_digest: *digest
    until: When the permission ends.
  Deed:
    _: The action was `done` or `undone`. One that `failed` may have been applied in part, and after `undo_failed` it may still be in force.
  ActionCause:
    _: It says why the action failed, or was to be undone.
  ActionRequest:
    _: An agent's word on an action.
  Action:
    _: Records what an agent reported of a permitted action. It does not say that the agent told the truth.
    report_digest: *bound
    action: The verdict's action.
    target: The verdict's target.
    state: Where the decision stood when this was logged.
    details: A commitment to who reported it, and to any error's text.
  Recovery:
    _: The answer is `unknown` if the telemetry does not tell.
  Outcome:
    _: How the victims fared after an action that was reported as done.
    report_digest: *bound
    run: The action's run.
    telemetry: How the telemetry came, if there was any.
    evidence: A commitment to the evidence that a replay needs.
    details: A commitment to who asked.
  Effect:
    rule: The version of the rule that judged.
    outcome: Whether the victims recovered.
    victims: The victims of the verdict's target, in the report's order.
    summary: The result in one sentence.
    notice: What the result does not show.
  VictimRecovery:
    _: One victim's harm before and after an action.
    slice: *victim
    metric: *harm
    usual: *usual
    before: *during
    after: The median since the action. Absent if there were too few samples.
    samples: The number of samples since the action.
    harmed: How many of them were still clearly bad.
    outcome: Whether this victim recovered.

  # Live telemetry

  Notification:
    _: The part of Alertmanager's webhook that is read.
    version: The version of Alertmanager's format.
    alerts: The alerts of one group. Only those that are firing are certified.
    truncatedAlerts: How many alerts Alertmanager left out, as its `max_alerts` says.
  Alert:
    _: One alert from Alertmanager.
    status: Whether it is firing or resolved.
    fingerprint: Alertmanager's name for the alert. With `startsAt` it tells a repeat from a new alert.
    startsAt: When it began to fire.
    labels: The alert's labels.
  AlertResults:
    _: The reports for a notification.
  AlertResult:
    _: The report for one firing alert.
    fingerprint: The alert's fingerprint.
  ExportReply:
    _: OTLP's answer to an export of metrics. It is empty if every sample was taken.
  PartialSuccess:
    _: Says that some samples were not taken.
    rejectedDataPoints: How many were not taken, as a string of digits.
    errorMessage: Why they were not.

  OtlpStatus:
    _: Why an export failed. It is both a google.rpc.Status and a problem.
    message: The cause, in plain words.

  # Many sites

  JoinRequest:
    _: The sites' receipts.
  JoinReviewRequest:
    _: A person's opinion of a join.
  Joined:
    _: A join with its receipt.
    id: The join's ID.
    reviews: Its reviews, the oldest first, when one join is asked for.
  AuditJoinReviewed:
    _: A review of a join.
    join_digest: The SHA-256 of the join's JWS.
    confirmed: False if the reviewer dismissed the join.
    by: Who reviewed it, unless that was erased.
    reason: Why, unless that was erased.
  Join:
    _: The best path along the links in several sites' reports. It has no verdict, and permits nothing.
    method: The version of the rules that made it.
    period: What a site's window had to overlap.
    outcome: Whether a path was found. A join has too little data if no site could be joined.
    summary: The result in plain words.
    path: The best path.
    others: Up to nine more paths, best first, such as the parts of an attack that a missed link has split. No slice is the source of two hops in a join.
    level: The largest error with which a link was admitted.
    sites: Every configured site, by name.
    assumptions: What the path's error bound rests on.
    notice: The limits that all joins share.
    requester: A commitment to who asked for the join, if that is known.
  JoinPath:
    _: A chain of links from any sites. Its lists are empty if there is none.
    slices: The slices in order.
    hops: The links in order.
    error: The level at which no hop is false, allowing for every site; 1 without a path.
    score: The sum of log(Γ/τ) over the hops. Higher is better.
    exhaustive: False if the links were too dense to search in full, or a site's report was abridged.
  JoinHop:
    _: A link from one site's report.
    site: The site that found it.
    from: *from
    to: *to
    via: *via
    may_skip: Up to three slices off the path that a spread hop may have passed through, as its site also links each with one of the hop's ends.
    error: The link's `p_holm` times the number of sites.
    began: When it began, by its site's clock. If that starts with the site's window, it may have begun before.
    order: How sure it is that it began after the hop before. It is `unknown` for want of a clock error.
  JoinSite:
    _: A configured site, and the receipt that was given for it.
    name: The name in the sites file.
    log: The origin in its trust file.
    clock_error_ms: Its clock's error as configured; absent if unknown.
    status: Only a `joined` site contributes links. A forged receipt is `unverified`.
    reason: Why it was not joined.
    report: The ID of its report, if that is authentic.
    digest: The SHA-256 of the report's JWS or, if unverified, of the receipt's three fields, each after its length in bytes and a colon.
    links: How many of its links were admitted.
  Period:
    _: A span of time that includes both its ends.
    from: The start.
    until: The end.

  # Webhooks

  WebhookEvent:
    _: A message in the form of Standard Webhooks.
    type: The prefix `slicecert.` and the statement's type. A resumption is a `slicecert.halt` whose `halted` is false.
    timestamp: When the statement was signed.
  WebhookEventData:
    _: The statement that was logged.
    id: *id
    index: *index
    statement: A copy of the receipt's payload, for display. It is a Report, a Review, a Halt or another statement, as `type` says.
  WebhookFinding:
    _: An OCSF Detection Finding.
    category_uid: Always 2, for Findings.
    class_uid: Always 2004, for Detection Finding.
    activity_id: It is 1 for a new finding, and 2 for an update.
    type_uid: The class times 100, plus the activity.
    severity_id: It is 1 for information, 3 for medium and 4 for high.
    status_id: It is 1 for a new finding. A review makes it 2 (in progress) or, if it refuses the action, 3 (suppressed).
    time: When the statement was signed, in milliseconds since 1970.
    message: What happened, in plain words.
    resources: The slices that are involved.
  WebhookMetadata:
    _: Where the finding comes from.
    version: The version of OCSF.
    uid: *id
  WebhookProduct:
    _: The product that made the finding.
    name: Always `slicecert`.
    vendor_name: Always `slicecert`.
  WebhookFindingInfo:
    _: What the finding is about.
    uid: The ID of the report or the halt. An update repeats its report's.
    title: A short heading.
    desc: What the finding does and does not show.
  WebhookUnmapped:
    _: What OCSF has no field for.
  WebhookResource:
    _: A slice that is involved in a finding.
    uid: *slice
    type: Always `network slice`.
    labels: It holds `culprit` or `victim`, if the slice is one.

  # Operations

  Health:
    _: The answer to a probe that passed.
    status: Always `ok`.
  ErrorModel:
    _: A problem, as RFC 9457 has it.
  ErrorDetail:
    _: One fault in a request.
