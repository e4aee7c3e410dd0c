"""iPSD-adapt: tune a pretrained denoiser on the recording at hand."""

from dataclasses import replace

import numpy as np

from sleepear.denoising.training.segments import NoisySegments, cut_segments, training_sfreq
from sleepear.denoising.training.trainer import Trainer
from sleepear.denoising.weights import Weights
from sleepear.recording import Floats

STEPS, LEARNING_RATE = 200, 1e-4
# On less than five minutes the network would learn that very noise by heart.
FEWEST_SEGMENTS, _MOST_SEGMENTS = 30, 1000


def adapt(weights: Weights, samples: Floats, sfreq: float) -> Weights:
    """Go on training with the policy frozen and no noise added. Gaps in `samples` are NaN.

    The weights come back as they are if there is too little signal, or if training diverges.
    """
    rate = training_sfreq(sfreq)
    segments = cut_segments(samples, sfreq, rate, _MOST_SEGMENTS)
    if len(segments) < FEWEST_SEGMENTS:
        return weights
    settings = replace(
        weights.settings, schedule="shared", steps=STEPS, batch=16, learning_rate=LEARNING_RATE
    )
    trainer = Trainer(NoisySegments(segments, rate), settings)
    trainer.start_from(weights)
    for figures in trainer.run(train_policy=False):
        if not np.isfinite(figures["loss"]):
            return weights
    return trainer.weights()
