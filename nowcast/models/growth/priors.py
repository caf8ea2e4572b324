"""What is assumed of the growth of daily counts. The same values serve every place and disease.

Growth is the log of a week's cases over those of the week before. Counts are of a week.
"""

# The mean and SD of the coefficient of each term in terms.py.
RISE = 0.66, 0.11
FALL = 0.44, 0.11
LASTING_FALL = 0.2, 0.11
GROWTH_BEFORE = -0.15, 0.05
CLUSTER = -0.15, 0.08
TRACING = -0.08, 0.04
SURGE = 0.7, 0.11
PARENT = 0.15, 0.11
PARENT_BEFORE = 0.1, 0.08
MOBILITY_LEVEL = 0.66, 0.2
MOBILITY_CHANGE = 0.06, 0.2

# Fast growth ends soon: no term carries on more than these.
MOST_RISE = 0.25
MOST_FALL = 0.6
MOST_GROWTH_BEFORE = 1.5
MOST_MOBILITY_CHANGE = 0.6
# Growth that has jumped by more than this is a surge.
SURGE_FROM = 0.8
# At this count, contact tracing has half of the effect that it has on a few cases.
TRACEABLE_CASES = 200

# A fall in mobility, as a share of its usual high, that cuts what is left of a typical rise to 1/e.
MOBILITY_FALL_THAT_TURNS = 0.28
TYPICAL_RISE = 0.3
# Mobility counts for little where the model has fitted an elasticity of growth under this.
TRUSTED_ELASTICITY = 0.5
# Mobility that has moved by less than this is steady, so cases have had time to show its effect.
STEADY_MOBILITY = 0.06
# Growth of this size against the level of steady mobility shows that the level has stopped mattering.
REFUTING_GROWTH = 0.28

# The error's scale and its dispersion, with the number of independent errors that each belief is worth.
PROCESS_SD, PROCESS_WEIGHT = 0.1, 2.0
DISPERSION, DISPERSION_WEIGHT = 2.0, 2.0
# Errors of neighbouring days overlap, so it takes this many days to make one.
DAYS_OF_AN_ERROR = 10
# A past day counts half as much after this many: for the coefficients, and for how the last weeks went.
HALF_LIFE_DAYS = 90
RECENT_HALF_LIFE_DAYS = 35

# In a calm, growth simply goes on and the model's own R_t stands. These are the scale and the dispersion of
# the weekly change in growth, in a calm and at other times.
CALM_CHANGE = 0.03, 1.0
USUAL_CHANGE = 0.3, 3.0
CALM_LOG_ODDS = -3.0
# The question is whether it was calm before whatever these last days show.
LATEST_DAYS = 12

# R_t moves from the last day that cases show to today as this power of the time.
APPROACH = 0.7
# Halfway there, a rise that the parent shares still holds in part. One that it does not share is often a
# cluster, whose contacts are then in quarantine; at CLUSTER_CASES that matters half as much.
SHARED_RISE_KEPT = 0.45
MOST_SHARED_RISE = 0.5
LONE_RISE_LOST = 0.7
CLUSTER_CASES = 400
# The correlation of today's R_t with the model's own draw of it.
CORRELATION = 0.6
