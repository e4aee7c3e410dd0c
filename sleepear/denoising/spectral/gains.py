"""Apply the noise-aware network, which sets a gain for every second and frequency.

NumPy alone, so that scoring a night never waits for torch. `network.py` trains the same layers.
"""

from collections.abc import Mapping

import numpy as np
from scipy import special

from sleepear.denoising.spectral.noise_estimate import NoiseEstimate
from sleepear.denoising.spectral.noise_fit import NoiseModel
from sleepear.denoising.spectral.noise_frames import epoch_blocks, noise_by_frame
from sleepear.dsp import frames
from sleepear.dsp.frames import TINY
from sleepear.dsp.stretches import by_block
from sleepear.recording import Floats

# The network reads power, and sets gains, at these frequencies; between them both are linear.
KNOTS = np.array([*range(15), 16, 18, 21, 25, 30, 36, 44], dtype=float)
CONTEXT_FRAMES = (1, 5, 21)
FEATURE_COUNT = len(KNOTS) * len(CONTEXT_FRAMES)

# The constants below gave the best SNR and spectrum on the training split under white and muscle
# noise. First, the frames over which the noise, the signal and their shares are averaged.
_NOISE_FRAMES, _SLOW_FRAMES, _SHARE_FRAMES = 3, 21, 41
_BLOCK_FRAMES, _MARGIN_FRAMES = 1500, 32
# Below the first share of noise in the total power nothing is changed; from the second, all.
_WHITE_SHARES, _CERTAIN_SHARES, _LIKELY_SHARES = (0.01, 0.04), (0.06, 0.14), (0.38, 0.52)
# The same for the estimated noise in a band. Less is found in good recordings too.
_ESTIMATED_SHARES = (0.25, 0.5)
# The least density that is left, in dB relative to the power of the signal and of the noise. It
# follows the spectrum of the training minutes of chb01.
_TAIL_HERTZ = (0, 45, 53, 67, 75, 128, 256)
_TAIL_DB = (-30.0, -30.0, -42.5, -42.5, -33.5, -43.0, -60.0)
_TAIL_SIGNAL_WEIGHT = 0.33


def _knot_weights(hertz: Floats) -> Floats:
    return np.stack([np.interp(hertz, KNOTS, unit) for unit in np.eye(len(KNOTS))])


def gain_basis(hertz: Floats) -> Floats:
    """The (knots, bins) matrix that spreads gains over the bins and fades them out above."""
    basis: Floats = _knot_weights(hertz) * np.interp(hertz, [KNOTS[-1], 52], [1, 0])
    return basis.astype(np.float32)


def gain_features(power_over_noise: Floats, hertz: Floats) -> Floats:
    """What the network sees: how far each band stands above the noise, at three time scales."""
    weights = _knot_weights(hertz) * (hertz <= 47)
    totals = weights.sum(axis=1)
    pooling = (weights.T / np.maximum(totals, 1e-6)).astype(np.float32)
    ratio = np.where(totals > 0, power_over_noise @ pooling, 1)  # past Nyquist: as if noise alone
    stacked = np.concatenate([frames.smooth(ratio, span) for span in CONTEXT_FRAMES], axis=-1)
    features: Floats = np.log(stacked + 0.5) / 2 - 0.5
    return features


def noise_density(density: Floats, model: NoiseModel) -> Floats:
    """The noise in each frame, nowhere more than 15 dB below its peak so that it can divide."""
    noise = model.estimate(frames.smooth(density, _NOISE_FRAMES))
    bounded: Floats = np.maximum(noise, 0.03 * noise.max(axis=-1, keepdims=True) + TINY)
    return bounded


def least_squares(
    samples: Floats, sfreq: float, layers: Mapping[str, Floats], estimate: NoiseEstimate
) -> Floats:
    """Denoise a recording without drift, of about unit power, whose gaps stay NaN."""
    gaps, result = np.isnan(samples), np.empty(len(samples), np.float32)
    model = NoiseModel.for_signal(samples[~gaps] if gaps.any() else samples, sfreq)
    for block in epoch_blocks(len(samples), sfreq):
        piece = np.nan_to_num(samples[block.read])
        spectra = frames.analyse(piece, sfreq)
        density = frames.density(spectra, sfreq)
        spectra *= _gains(density, model, layers, noise_by_frame(density, block, estimate))
        result[block.written] = frames.synthesise(spectra, len(piece))[block.kept]
    result[gaps] = np.nan
    return result


def without_white_and_muscle(samples: Floats, sfreq: float, layers: Mapping[str, Floats]) -> Floats:
    """As `least_squares` by the fit of the fast bands alone, for one stretch without gaps."""
    hop, model = frames.hop_length(sfreq), NoiseModel.for_signal(samples, sfreq)

    def filtered(piece: Floats, _offset: int) -> Floats:
        spectra = frames.analyse(piece, sfreq)
        spectra *= _gains(frames.density(spectra, sfreq), model, layers, None)
        return frames.synthesise(spectra, len(piece))

    return by_block(filtered, samples, _BLOCK_FRAMES * hop, _MARGIN_FRAMES * hop)


def gains_over(
    density: Floats, noise: Floats, hertz: Floats, layers: Mapping[str, Floats]
) -> Floats:
    """The network's gain for each frame and bin, held level above its last knot."""
    at_knots = network_gains(gain_features(density / noise, hertz), layers)
    gains: Floats = at_knots @ _knot_weights(hertz).astype(np.float32)
    return gains


def network_gains(features: Floats, layers: Mapping[str, Floats]) -> Floats:
    """The gain at each knot."""
    for name in ("first", "second"):
        features = np.maximum(features @ layers[f"{name}.weight"].T + layers[f"{name}.bias"], 0)
    gains: Floats = special.expit(features @ layers["last.weight"].T + layers["last.bias"])
    return gains


def _gains(
    density: Floats,
    model: NoiseModel,
    layers: Mapping[str, Floats],
    estimated: tuple[Floats, Floats] | None,
) -> Floats:
    """`estimated` is from `noise_by_frame`. The fit adds muscle, the sleeper's own too."""
    hertz = model.hertz
    noise = fitted = noise_density(density, model)
    strength = _strength(density, fitted, model)
    if estimated is not None:
        noise = np.maximum(fitted, estimated[0])
        strength = np.maximum(strength, np.interp(estimated[1], _ESTIMATED_SHARES, (0, 1)))
    gains = network_gains(gain_features(density / noise, hertz), layers) @ gain_basis(hertz)

    slow = frames.smooth(density, _SLOW_FRAMES) + TINY
    noise_power = frames.smooth(fitted[:, hertz <= 128].sum(axis=1, keepdims=True), _SLOW_FRAMES)
    # A geometric mean, which a blink or a slow wave hardly moves.
    kept = np.log((gains**2 * density).sum(axis=1, keepdims=True) + TINY)
    signal_power = np.exp(frames.smooth(kept, _SLOW_FRAMES))

    # Least squares would empty the bands that noise has buried. EEG is never empty there, and
    # features take logarithms, so a faint tail stays.
    power = signal_power**_TAIL_SIGNAL_WEIGHT * noise_power ** (1 - _TAIL_SIGNAL_WEIGHT)
    tail = power * 10 ** (np.interp(hertz, _TAIL_HERTZ, _TAIL_DB).astype(np.float32) / 10)
    least = np.sqrt(tail / slow)
    faded: Floats = 1 - strength * (1 - np.clip(least, gains, 1))
    return faded


def _strength(density: Floats, noise: Floats, model: NoiseModel) -> Floats:
    """From 0 to 1: faint fast activity may be the sleeper's own, and must come through whole."""

    def slow_sum(spectra: Floats) -> Floats:
        return frames.smooth(spectra.sum(axis=1, keepdims=True), _SHARE_FRAMES)

    total = slow_sum(density) + TINY
    levels = frames.smooth(model.levels(frames.smooth(density, 9), cautious=True), _SHARE_FRAMES)
    certain = levels @ model.shapes.sum(axis=1, keepdims=True) / total
    likely = slow_sum(noise[:, model.hertz <= model.edge]) / total
    white = levels[:, :1] * len(model.hertz) / total * model.has_high_band
    shares = ((white, _WHITE_SHARES), (certain, _CERTAIN_SHARES), (likely, _LIKELY_SHARES))
    strength: Floats = np.max([np.interp(share, ends, (0, 1)) for share, ends in shares], axis=0)
    return strength.astype(np.float32)
