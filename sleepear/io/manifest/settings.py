"""The settings of a study, as the manifest gives them."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from sleepear.errors import SleepearError, did_you_mean
from sleepear.hypnogram import STAGES

Arm = Literal["scalp", "ear_raw", "ear_wavelet", "ear_ipsd", "ear_fused"]
ARMS: tuple[Arm, ...] = get_args(Arm)
_IPSD_NAMES = ("ipsd", "ipsd-adapt", "ipsd-zero", "ipsd-zero-paper")


class StudySettings(BaseModel):
    """How a study is staged and cross-validated; docs/study.md explains each setting."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    preset: Literal["default", "paper"] = "default"
    arms: tuple[Arm, ...] = ARMS
    denoiser: str = "ipsd"
    folds: int = Field(default=5, ge=2)
    seed: int = Field(default=0, ge=0, lt=2**31)
    class_weights: Literal["none", "balanced"] | dict[str, float] = "none"
    personalise: bool = False
    model: Path | None = None
    stager: Literal["gssc"] | None = None
    microstructure: bool = False
    learn_from_corrections: bool = False

    @model_validator(mode="after")
    def _stager_needs_the_prior(self) -> Self:
        if self.stager and self.preset == "paper":
            raise ValueError("The paper preset uses no pretrained stager. Remove one of the two.")
        return self

    @field_validator("arms", mode="before")
    @classmethod
    def _known_arms(cls, arms: object) -> object:
        listed = list(arms) if isinstance(arms, list | tuple) else [arms]
        for arm in listed or [""]:
            if arm not in ARMS:
                hint = did_you_mean(str(arm), ARMS) or f" The arms are {', '.join(ARMS)}."
                raise ValueError(f'There is no arm "{arm}".{hint}')
        return tuple(arm for arm in ARMS if arm in listed)

    @field_validator("denoiser")
    @classmethod
    def _folder_beside_manifest(cls, denoiser: str, info: ValidationInfo) -> str:
        path = portable(denoiser)
        # With any other method, every table and the verdict would still say iPSD.
        if "/" not in path and denoiser not in _IPSD_NAMES:
            raise ValueError(
                f'"{denoiser}" is not a kind of iPSD.{did_you_mean(denoiser, _IPSD_NAMES)} Give '
                f"{', '.join(_IPSD_NAMES)}, or a folder from `sleepear pretrain` as in ./mine."
            )
        return str(info.context["folder"] / path) if "/" in path and info.context else denoiser

    @field_validator("model")
    @classmethod
    def _model_beside_manifest(cls, model: Path | None, info: ValidationInfo) -> Path | None:
        return info.context["folder"] / portable(str(model)) if model and info.context else model

    @field_validator("class_weights", mode="before")
    @classmethod
    def _known_weights(cls, weights: object) -> object:
        if weights in ("none", "balanced"):
            return weights
        if isinstance(weights, Mapping) and set(weights) <= set(STAGES):
            try:
                if all(0 < float(weight) < math.inf for weight in weights.values()):
                    return weights
            except (TypeError, ValueError):
                pass
        raise ValueError("Give none, balanced, or positive weights such as {N1: 2, REM: 1.5}.")


def signal_of(arm: str) -> str:
    """``scalp`` or ``ear``."""
    return arm.partition("_")[0]


def known_sex(sex: str) -> str:
    """``female`` or ``male``, from either word or its first letter."""
    for word in ("female", "male"):
        if sex.strip().lower() in (word, word[0]):
            return word
    raise SleepearError(f'The sex "{sex}" is not known. Give female or male, or leave it out.')


def portable(path: str) -> str:
    """A typed path with ``~`` expanded, and with slashes if it was written on Windows."""
    if "\0" in path:
        return path
    return os.path.expanduser(path.replace("\\", "/")).replace("\\", "/")  # noqa: PTH111
