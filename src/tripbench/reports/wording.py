"""The fixed sentences of a run's report."""

SIMULATED = "SIMULATED RUN: not evidence about installed equipment"
NOT_RESTORED = (
    "These points may still be forced or bypassed. Check them before the equipment returns to service."
)
MAY_BE_FORCED = "No restoration check was recorded: points may still be forced or bypassed."
INTERVALS = (
    "A measurement is shown as an interval that contains the true value. It passes only if the whole"
    " interval meets the requirement. Intervals are rounded outward."
)
CHARTS = (
    "In a chart, the signal changed somewhere inside the hatched box (a bar, if narrow). The dashed line is"
    " the limit from the SRS. A dotted line is bad quality. Each signal ends at the last value seen."
)
UNREACHED_CODE = (
    "No test reached this code, so the verdict says nothing about it. Look for logic that the SRS does not"
    " ask for, such as an override."
)
UNDECIDED_TERMS = (
    "A term decides when changing it alone would change the result. No test showed these terms deciding both"
    " ways, so the verdict says less about them. Each is redundant, untested, or not asked for by the SRS."
)
NOT_COMPARED = "Not compared with this signed run, so it may have changed since. Name it with --project."
CLASSES = {"DU": "Dangerous undetected", "DD": "Dangerous detected", "S": "Safe", "none": "Not a failure"}
FAILURE_MODES = {  # the ISO 14224 codes that tests give
    "AIR": "abnormal instrument reading",
    "DOP": "delayed operation",
    "FTC": "failure to close on demand",
    "FTF": "failure to function on demand",
    "FTO": "failure to open on demand",
    "LCP": "leakage in the closed position",
    "SPO": "spurious operation",
    "UNK": "unknown",
}
SIGNATURES = "A signature shows who signed this record. It does not change the verdict."
NOT_CERTIFIED = "Tripbench is a test tool. It is not certified, and this report is not a certificate."
