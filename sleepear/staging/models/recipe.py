"""The choices that decide how a channel becomes features."""

from dataclasses import dataclass, field

from sleepear.denoising.methods import Denoiser
from sleepear.staging.models.prior import Prior, load_prior


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a channel becomes features.

    Attributes
    ----------
    plain
        The paper's way: YASA's features of the denoised signal, with no template and no prior.
    fused
        Add features of the raw signal and of what the denoiser removed.
    template
        Off only to measure what the scalp template adds.
    """

    denoiser: Denoiser
    prior: Prior = field(default_factory=load_prior)
    plain: bool = False
    fused: bool = False
    template: bool = True

    @property
    def identity(self) -> str:
        """Equal for recipes that give equal features."""
        flags = f"plain={self.plain} fused={self.fused} template={self.template}"
        return f"{self.denoiser.identity} {self.prior.sha256} {flags}"
