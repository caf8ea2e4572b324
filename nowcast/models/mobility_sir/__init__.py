"""The mobility-scaled, age-structured SIR of Leung, Wu and Leung. Its equations are in equations.py."""

import numpy as np

from nowcast.models.protocol import ModelInput, ModelOutput


class MobilitySir:
    can_alert = True

    def fit(self, data: ModelInput, *, seed: int, careful: bool) -> ModelOutput:
        if data.settings.form == "paper":
            from nowcast.models.mobility_sir.paper import fit_paper_form

            return fit_paper_form(data, seed=seed, careful=careful)

        from nowcast.inference.sampling import sample_posterior
        from nowcast.models.mobility_sir.equations import SCALES, build
        from nowcast.models.mobility_sir.outputs import publish
        from nowcast.models.mobility_sir.prepare import prepare

        prepared = prepare(data)
        posterior = sample_posterior(
            build, prepared.arrays(), scales=SCALES, seed=seed, careful=careful, nearly_normal=True
        )
        return publish(data, prepared, posterior, np.random.default_rng(seed))
