"""What `mobility_sir` assumes before it sees the data. The same values serve every place."""

# R_t is proportional to mobility ** elasticity. The elasticity is a normal bent at zero, so that
# "no effect" has real weight. The paper fixes it at 2.
ELASTICITY_MEAN = 1.0
ELASTICITY_SD = 1.3
ELASTICITY_BEND = 3.0

# What mobility does not explain in log R_t. The trend (variants, masks, tracing) keeps its level for a
# while, but not its direction, and its SD is fitted. Around it lie a constant and a slower drift.
TREND_SD = 0.25
TREND_SD_UNCERTAINTY = 0.25
TREND_DAYS = 22.0
BASELINE_SD = 0.2
DRIFT_SD = 0.08
DRIFT_DAYS = 40.0
# A region that borrows its parent's R_t has this much of a trend of its own.
OWN_TREND_SHARE = 0.5

# One day's noise has a floor, and grows when a few infectors, any of them a superspreader, decide it.
DAILY_NOISE_SD = 0.2
SUPERSPREADING = 3.0
FEWEST_INFECTORS = 0.3

# The log of infections on the first day, around a smoothed count.
FIRST_DAY_SD = 2.0

# The infectiousness of an imported case against a local one is logit-normal. Where the offspring of imports
# are recorded as such, only those that tracing missed pass for local.
IMPORT_LOGIT_MEAN = 0.0
TRACED_IMPORT_LOGIT_MEAN = -4.0
IMPORT_LOGIT_SD = 2.0
# Cases a day from infectors that nobody saw, without which an outbreak could not restart.
UNSEEN_INTRODUCTIONS = 0.03

AGE_LEVEL_SD = 1.0
AGE_DRIFT_SD = 0.3
AGE_DRIFT_DAYS = 30.0
# Beyond this many cases in a day, more of them say little more about the mix of ages.
AGE_MIX_CASES = 100

ASCERTAINMENT_LOGIT_SD = 0.45
