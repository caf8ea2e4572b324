"""What the fitted models assume of reporting. The same values serve every place and disease."""

# The delay from onset to report: see delay.py. These are first guesses at the SD of each effect on the log
# chance of a report, and each guess is worth EFFECT_SD_WEIGHT observations of it.
SHAPE_SD = 0.6
WEEKDAY_SD = 0.2
WEEKDAY_OF_SHORT_DELAYS_SD = 0.1
# Wide enough that an office which works off its backlog is not taken for a rise in cases.
DRIFT_SD = 0.5
DRIFT_OF_SHAPE_SD = 0.15
DRIFT_DAYS = 100.0
# Narrow, as it is carried on to onsets of which hardly a report is in.
STRETCH_BY_ONSET_SD = 0.05
STRETCH_BY_REPORT_SD = 0.2
STRETCH_DAYS = 30.0
SINGLE_DAY_SD = 0.12
EFFECT_SD_WEIGHT = 15.0
# The configured delay is worth this many cases. Real delays have a heavier tail than its gamma.
DELAY_PRIOR_CASES = 30
HEAVY_TAIL = 0.02
# Reporting can change after the as-of day in ways that the triangle gives no hint of.
LATE_ERROR = 0.12

# The log of a change in testing, and the drift in the logit of the share of cases with an onset date.
BREAKPOINT_SD = 0.7
SHARE_DRIFT = 0.6
SHARE_DRIFT_DAYS = 20.0

# Coefficients of variation beyond Poisson's, of the onsets and of the undated reports: medians, and the SD of
# their logs.
NOISE = 0.2, 0.3
NOISE_UNCERTAINTY = 0.7

# Powers of the likelihood. Tracing a cluster brings in a batch of fresh onsets and of cases without symptoms,
# so the least complete days, and undated cases beside dated ones, say less than their numbers suggest.
LEAST_TRUST = 0.5
UNDATED_TRUST = 0.3
FEW_CASES = 100  # a day
