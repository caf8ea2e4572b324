"""How growth goes on after the last days that cases show. R_t, the trend and the counts all rest on it.

- regression.py learns it from the past of a region and of those pooled with it, for daily and weekly counts.
- terms.py holds what may foretell the growth of daily counts, and priors.py all that is assumed of it.
- expectation.py fits those terms, and daily.py moves a daily model's draws to agree with them.
"""
