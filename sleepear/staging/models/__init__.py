"""From features to stages: the pretrained stagers, XGBoost, smoothing and bundles."""
