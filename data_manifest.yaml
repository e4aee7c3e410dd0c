# A study for `sleepear run`. `sleepear demo` simulates the recordings below and runs them.
# For your own study, `sleepear init FOLDER` drafts such a file and `sleepear check` tests it.
# One entry can stand for many nights, as in `ear: {file: '{participant}/{night}/ear.edf'}`.
version: 1

# Both are optional. Reports show the description, and a banner when the data is simulated.
simulated: true
description: >-
  Six simulated people and seven nights of four hours, each recorded from an hour before bedtime.
  The ear channel is a weak, noisy copy of the simulated scalp channel. The earpiece of p02 dries
  out, p03 sweats, that of p04 moves, and one of p06's four electrodes comes loose.

settings:
  # Optional: spectra, spindles, slow waves and cycles, and the ear against the scalp in them.
  microstructure: true

# Optional: what holds for every night. Time in bed begins at lights off.
defaults:
  lights_off: '23:00'

recordings:
  # Paths are relative to this file. A channel is a label, or a derivation of labels such as
  # C3-M2 or mean(LB,LT)-mean(RB,RT). Leave it out if the file has one EEG channel.
  - participant: p01
    night: 1  # optional; tells apart the nights of one person
    ear: {file: p01/night1/ear.edf, channel: L1-R1}
    # Optional. A study may also be scalp only.
    scalp: {file: p01/night1/psg.edf, channel: C3-M2}
    # Optional: a night without one is scored and not evaluated. One label for each 30 s epoch:
    # W, N1, N2, N3, REM or ?. If the labels are numbers, add their coding, as in `coding: aasm`.
    hypnogram: {file: p01/night1/scores.txt}

  # The nights of one person always share a fold of the cross-validation.
  - participant: p01
    night: 2
    ear: {file: p01/night2/ear.edf, channel: L1-R1}
    scalp: {file: p01/night2/psg.edf, channel: C3-M2}
    hypnogram: {file: p01/night2/scores.txt}

  - participant: p02
    ear: {file: p02/ear.edf, channel: L1-R1}
    scalp: {file: p02/psg.edf, channel: C3-M2}
    hypnogram: {file: p02/scores.txt}

  - participant: p03
    ear: {file: p03/ear.edf, channel: L1-R1}
    scalp: {file: p03/psg.edf, channel: C3-M2}
    hypnogram: {file: p03/scores.txt}

  - participant: p04
    ear: {file: p04/ear.edf, channel: L1-R1}
    scalp: {file: p04/psg.edf, channel: C3-M2}
    hypnogram: {file: p04/scores.txt}

  - participant: p05
    ear: {file: p05/ear.edf, channel: L1-R1}
    scalp: {file: p05/psg.edf, channel: C3-M2}
    hypnogram: {file: p05/scores.txt}

  - participant: p06
    ear: {file: p06/ear.edf, channel: 'mean(L1,L2)-mean(R1,R2)'}
    scalp: {file: p06/psg.edf, channel: C3-M2}
    hypnogram: {file: p06/scores.txt}
