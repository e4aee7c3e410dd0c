"""The figures that the iPSD paper prints for its own data, to set beside ours."""

from sleepear.benchmark.results import Condition

CELLS = (Condition("white", -5), Condition("white", 0), Condition("emg", -5), Condition("emg", 0))

# Mean SNR in dB and spectral MSE, in the order of CELLS.
Row = tuple[tuple[float, float], ...]
_IPSD: Row = ((3.97, 55.14), (5.78, 41.13), (3.63, 53.04), (5.95, 39.21))
_INTERLEAVED: Row = ((2.58, 62.33), (5.13, 67.18), (1.62, 67.68), (4.31, 60.52))

METHODS: dict[str, Row] = {
    "ipsd": _IPSD,
    "paper-learned": _IPSD,
    "paper-interleaved": _INTERLEAVED,
    "ipsd-zero": ((3.89, 58.34), (5.76, 48.67), (3.27, 56.62), (5.31, 44.12)),
    "wavelet": ((3.34, 3600), (5.07, 2700), (0.33, 690), (3.89, 430)),
    "frwt": ((-3.54, 9600), (3.43, 8300), (-0.06, 550), (3.53, 620)),
    "mvmd": ((-5.05, 14600), (2.18, 11300), (-6.05, 54000), (0.93, 30600)),
    "ceemdan": ((-3.85, 9800), (4.13, 7800), (0.25, 360), (3.26, 220)),
    "emd-log": ((2.28, 8000), (4.40, 8000), (0.32, 380), (3.55, 220)),
    "wpt-ica": ((-4.89, 16300), (1.74, 12300), (-0.09, 660), (2.36, 310)),
    "masked": ((2.01, 2800), (3.25, 2100), (-0.05, 420), (3.01, 190)),
}
ABLATIONS: dict[tuple[str, str], Row] = {
    ("partition", "learned"): _IPSD,
    ("partition", "interleaved"): _INTERLEAVED,
    ("window", "4"): ((2.61, 60.03), (5.38, 55.27), (1.78, 60.07), (4.77, 45.13)),
    ("window", "8"): _IPSD,
    ("window", "10"): ((3.96, 55.47), (5.52, 46.92), (3.37, 56.62), (5.66, 42.12)),
    ("policy", "gru"): _IPSD,
    ("policy", "mlp"): ((3.88, 63.66), (5.73, 54.11), (3.19, 58.46), (5.23, 49.48)),
    ("policy", "rnn"): ((3.83, 65.89), (5.71, 51.24), (2.94, 61.30), (5.05, 51.55)),
    ("policy", "unet"): ((3.76, 69.07), (5.69, 52.46), (3.03, 59.34), (5.18, 50.01)),
}
