"""The paper's Table 2. The configuration and all output name a parameter by its symbol."""

from typing import NamedTuple


class Parameter(NamedTuple):
    symbol: str
    value: float
    low: float
    high: float


# A contact ratio is named after the infector, and says if the person infected is in quarantine.
TABLE = {
    "births": Parameter("pi", 225, 100, 1000),
    "natural_death_rate": Parameter("mu", 0.00003, 0.00001, 0.00005),
    "community_transmission": Parameter("beta1", 0.745, 0.36, 1.2),
    "quarantine_transmission": Parameter("beta2", 0.745, 0.54, 1.7),
    "exposed_contact": Parameter("a1", 0.18, 0.11, 0.18),
    "asymptomatic_contact": Parameter("a2", 0.12, 0.05, 0.17),
    "symptomatic_contact": Parameter("a3", 0.15, 0.1, 0.19),
    "exposed_quarantine_contact": Parameter("a4", 0.13, 0.05, 0.18),
    "asymptomatic_quarantine_contact": Parameter("a5", 0.09, 0.09, 0.16),
    "symptomatic_quarantine_contact": Parameter("a6", 0, 0, 1),
    "self_quarantine_rate": Parameter("theta1", 0.069, 0.01, 0.18),
    "release_rate": Parameter("theta2", 0.084, 0.002, 0.1),
    "quarantine_leak": Parameter("theta3", 0.44, 0.075, 0.5),
    "exposed_quarantine_rate": Parameter("theta4", 0.084, 0.002, 0.1),
    "symptomatic_quarantine_rate": Parameter("theta5", 0.09, 0.001, 0.3),
    "asymptomatic_onset_rate": Parameter("sigma1", 0.025, 0.001, 0.07),
    "symptomatic_onset_rate": Parameter("sigma2", 0.187, 0.1, 0.255),
    "quarantined_onset_rate": Parameter("sigma3", 0.289, 0.1, 0.3),
    "symptomatic_admission_rate": Parameter("epsilon1", 0.8, 0.025, 0.95),
    "quarantined_admission_rate": Parameter("epsilon2", 0.85, 0.05, 0.975),
    "asymptomatic_admission_rate": Parameter("epsilon3", 0.96, 0.02, 0.99),
    "asymptomatic_recovery_rate": Parameter("gamma1", 0.008, 0.01, 0.45),
    "symptomatic_recovery_rate": Parameter("gamma2", 0.133, 0.0714, 0.3333),
    "quarantined_recovery_rate": Parameter("gamma3", 0.134, 0.0714, 0.3333),
    "symptomatic_discharge_rate": Parameter("gamma4", 0.116, 0.0714, 0.3333),
    "asymptomatic_discharge_rate": Parameter("gamma5", 0.005, 0.001, 0.5),
    "symptomatic_death_rate": Parameter("delta_m", 0.1275, 0.01, 0.345),
    "quarantined_death_rate": Parameter("delta_q", 0.1275, 0.01, 0.345),
    "hospital_death_rate": Parameter("delta_h", 0.1275, 0.01, 0.345),
    "waning_rate": Parameter("xi", 0.0001, 0, 1),
}
SYMBOLS = {name: row.symbol for name, row in TABLE.items()}
NAMES = {symbol: name for name, symbol in SYMBOLS.items()}
