from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sleepear.errors import SleepearError
from sleepear.io.signals.devices.stamped_timeline import timeline_of
from sleepear.io.signals.reading import open_signal, read_recording

UNIX, START = 1_713_743_995, datetime(2024, 4, 21, 23, 59, 55)


@pytest.fixture
def write(tmp_path):
    def write(head, rows, encoding="utf-8"):
        path = tmp_path / "night.csv"
        path.write_bytes("\n".join([head, *rows, ""]).encode(encoding))
        return path

    return write


@pytest.mark.parametrize("lasting", [False, True])
def test_idun_stamps_that_step_back_are_no_gap_but_a_pause_is(write, eeg, lasting):
    samples = eeg(20_000)
    stamps = UNIX + np.arange(len(samples)) / 250
    for first in (3000, 9000, 17_000):
        stamps[first : None if lasting else first + 20] -= 0.08
    stamps[12_000:] += 7
    path = write("timestamp,ch1", map("{:.3f},{}".format, stamps, samples))
    with pytest.raises(SleepearError, match=r"states no unit.*--unit"):
        read_recording(path)
    recording = read_recording(path, unit="uV")
    gap = np.flatnonzero(np.isnan(recording.samples))
    assert (recording.sfreq, recording.start, gap[0]) == (250, START, 12_000)
    assert len(gap) == pytest.approx(1750, abs=40 * lasting)
    assert_array_equal(np.delete(recording.samples, gap), samples)
    assert "UTC" in recording.notes[0]


@pytest.mark.parametrize("sfreq", [250.0, 250.31, 255.9])
@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.parametrize("resolution", [1e-3, 1])
def test_bursts_and_stalls_leave_no_gap_and_no_drift(tmp_path, sfreq, stated, resolution):
    rng, count = np.random.default_rng(0), 900_000
    true = np.arange(count) / sfreq + 20 * (np.arange(count) >= 600_000)
    delay = rng.exponential(0.02, count // 12) + 1.5 * (rng.random(count // 12) < 1e-3)
    arrival = np.repeat(np.maximum.accumulate(true[11::12] + delay), 12)
    stamps = arrival // resolution * resolution
    rate, (pause,), _ = timeline_of(tmp_path, stamps - stamps[0], round(sfreq) * stated or None)
    assert pause.before == 600_000
    assert (count + pause.length) / rate == pytest.approx(true[-1], abs=0.3)


@pytest.mark.parametrize("rows", [4, 12, 120])
def test_rows_stamped_a_millisecond_apart_within_a_burst_do_not_set_the_rate(tmp_path, rows):
    burst, within = np.divmod(np.arange(24_000), rows)
    assert timeline_of(tmp_path, burst * rows / 250 + within / 1000, None) == (250, (), ())


def test_one_lost_sample_among_exact_stamps_is_a_gap(tmp_path):
    stamps = np.delete(np.arange(5000) / 256, 777)
    assert timeline_of(tmp_path, stamps, None)[:2] == (256, ((777, 1),))


def packets(eeg, order, stamping, *, sfreq=256):
    """The samples and the stamps of the packets of 12 that arrive, and where the samples belong."""
    rows = np.arange(12 * (max(order) + 1)).reshape(-1, 12)[order]
    stamps = rows / sfreq
    if stamping in ("by packet", "on arrival"):
        delay = np.random.default_rng(1).exponential(0.02, len(rows)) * (stamping == "on arrival")
        stamps = np.maximum.accumulate(stamps[:, -1] + delay).repeat(12)
    elif stamping == "spread evenly":
        stamps = np.linspace(0, stamps.max(), rows.size)
    return eeg(rows.max() + 1)[rows.ravel()], UNIX + stamps.ravel(), rows.ravel()


def arriving(lost):
    return np.flatnonzero(np.r_[True, np.random.default_rng(2).random(1500) > lost])


@pytest.mark.parametrize("stamping", ["by sample", "by packet"])
@pytest.mark.parametrize("sfreq", [250, 256])
@pytest.mark.parametrize("lost", [0.003, 0.1, 0.3])
def test_lost_packets_are_gaps_in_their_place(write, eeg, stamping, sfreq, lost):
    samples, stamps, places = packets(eeg, arriving(lost), stamping, sfreq=sfreq)
    recording = read_recording(write("time,L1_uV", map("{:.3f},{}".format, stamps, samples)))
    assert recording.sfreq == sfreq
    assert_array_equal(np.flatnonzero(np.isfinite(recording.samples)), places)
    assert_array_equal(recording.samples[places], samples)


@pytest.mark.parametrize("lost", [0.04, 0.2])
@pytest.mark.parametrize(
    ("head", "stamping"),
    [
        ("timestamps,TP9,AF7,AF8,TP10", "spread evenly"),
        ("timestamps,TP9,AF7,AF8,TP10", "on arrival"),
        ("# Sample rate = 256 Hz\ntime,TP9 (uV),a,b,c", "on arrival"),
    ],
)
def test_a_loss_that_the_stamps_hide_keeps_a_known_rate_and_the_clock(
    write, eeg, head, stamping, lost
):
    samples, stamps, places = packets(eeg, arriving(lost), stamping)
    recording = read_recording(write(head, map("{:.3f},{},1,2,3".format, stamps, samples)), "TP9")
    assert recording.sfreq == 256
    found = np.flatnonzero(np.isfinite(recording.samples))
    assert_allclose(found, places, atol=256 * (1 if stamping == "spread evenly" else 0.2))
    assert "lost packets" in " ".join(recording.notes)


def test_a_loss_at_an_unknown_rate_is_suspected_in_a_note(write, eeg):
    samples, stamps, _ = packets(eeg, arriving(0.1), "spread evenly")
    notes = open_signal(write("time,L1", map("{:.3f},{}".format, stamps, samples))).notes
    assert "If packets were lost" in str(notes[1])


@pytest.mark.parametrize("stamping", ["by sample", "by packet", "on arrival"])
@pytest.mark.parametrize("share", [0.005, 0.1, 1])
def test_a_packet_that_comes_twice_is_read_once(write, eeg, stamping, share):
    copies = 1 + (np.random.default_rng(2).random(1500) < share)
    samples, stamps, places = packets(eeg, np.arange(1500).repeat(copies), stamping)
    recording = read_recording(write("time,L1_uV", map("{:.3f},{}".format, stamps, samples)))
    assert recording.sfreq == pytest.approx(256, abs=0.01)
    assert len(recording.samples) == 18_000
    assert_array_equal(recording.samples[places], samples)
    assert f"repeats {len(samples) - 18_000:,} rows" in recording.notes[1]


@pytest.mark.parametrize("again", [[700], range(100, 900)])
def test_a_row_or_a_long_stretch_that_comes_twice_is_read_once(write, eeg, again):
    samples = eeg()
    order = [*range(again[-1] + 1), *again, *range(again[-1] + 1, 1000)]
    path = write("time,L1_uV", (f"{n / 250},{samples[n]}" for n in order))
    assert_array_equal(read_recording(path).samples, samples)


def test_a_calibration_wave_and_smooth_whole_numbers_are_no_repeats(write, eeg):
    smooth = np.convolve(eeg(50_000), np.hanning(40) / 40, "same")
    samples = np.round(np.r_[50 * np.sin(2 * np.pi * np.arange(5000) / 25), smooth])
    path = write("time,L1_uV", (f"{n // 12 * 12 / 250},{v}" for n, v in enumerate(samples)))
    assert_array_equal(read_recording(path).samples, samples)


@pytest.mark.parametrize(
    ("head", "row", "encoding"),
    [
        ("Timestamp;L1 (µV)", lambda t, v: f"{t:.3f};{v}".replace(".", ","), "cp1252"),
        ("time\tL1 [uV]", lambda t, v: f"{t:.3f}\t{v}\r", "utf-16"),
        ("time,L1_uV", lambda t, v: f'"{t:.3f}","{v}"'.replace(".", ","), "utf-8-sig"),
        ("Night 3,\n21.04.2024,\n\ntime,L1\ns,uV", lambda t, v: f"{t:.3f},{v}\n,", "utf-8"),
        ("# time_ms L1_mV", lambda t, v: f" {t * 1000:.0f}  {v / 1000}", "utf-8"),
        ("sep=;\nindex;L1 (uV);TIME;", lambda t, v: f"0;{v};{(UNIX + t) * 1000:.0f};", "utf-8"),
        ("# Sampling rate: 250 Hz\nL1 (uV)", lambda t, v: f"{v}", "utf-8"),
        ("timestamp,L1 (uV)", lambda t, v: f"{'' if round(t * 250) % 20 else t},{v}", "utf-8"),
    ],
)
def test_a_table_is_read_as_people_save_it(write, eeg, head, row, encoding):
    samples = eeg() + 0.25
    recording = read_recording(write(head, map(row, np.arange(1000) / 250, samples), encoding))
    assert recording.sfreq == pytest.approx(250)
    assert_allclose(recording.samples, samples, atol=1e-4)


@pytest.mark.parametrize(
    ("spelling", "day", "known"),
    [
        ("%Y-%m-%d %H:%M:%S.%f", 3, True),
        ("%Y-%m-%dT%H:%M:%S.%f+02:00", 3, True),
        ("%d.%m.%Y %H:%M:%S.%f", 3, True),
        ("%m/%d/%Y %I:%M:%S.%f %p", 21, True),
        ("%d/%m/%Y %H:%M:%S.%f", 3, True),
        ("%d-%b-%Y %H:%M:%S.%f", 3, True),
        ("%H:%M:%S.%f", 3, False),
    ],
)
def test_written_times_run_across_midnight(write, eeg, spelling, day, known):
    start = START.replace(day=day)
    times = (start + timedelta(seconds=number / 100) for number in range(1000))
    rows = (f"{time:{spelling}},{value}" for time, value in zip(times, eeg(), strict=True))
    source = open_signal(write("time,L1", rows))
    assert (source.start, source.duration) == (start if known else None, pytest.approx(10))


def test_day_and_month_are_not_guessed(write):
    rows = (f"03/04/2024 22:00:{number / 100:06.3f},1" for number in range(500))
    assert open_signal(write("time,L1", rows)).start is None


def test_the_end_of_summer_time_is_no_step_back(write):
    rows = [f"2024-10-27 02:59:{55 + number / 100:06.3f},1" for number in range(500)]
    rows += [f"2024-10-27 02:00:{number / 100:06.3f},1" for number in range(500)]
    source = open_signal(write("time,L1", rows))
    assert source.duration == pytest.approx(10)
    assert "change of the clocks" in str(source.notes[0])


def test_muse_lsl_and_mind_monitor_give_microvolts(write, eeg):
    samples = eeg(2560)
    rows = [f"{UNIX + n / 256:.3f},{v},1,2,3,0" for n, v in enumerate(samples)]
    recording = read_recording(write("timestamps,TP9,AF7,AF8,TP10,Right AUX", rows), "TP9")
    assert recording.sfreq == 256
    assert_array_equal(recording.samples, samples)

    times = [START + timedelta(seconds=(n // 12 * 12) / 256) for n in range(len(samples))]
    rows = [f"{t:%F %T.%f},-inf,{v + 800},1,2,3" for t, v in zip(times, samples, strict=True)]
    for at in (900, 0):
        rows.insert(at, f"{times[at]:%F %T.%f},,,,,,/muse/elements/blink")
    rows[50], samples[49] = f"{times[49]:%F %T.%f},0,NaN,1,2,3", np.nan
    head = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Elements"
    recording = read_recording(write(head, rows), "TP9")
    assert (recording.sfreq, recording.start) == (256, START)
    assert_array_equal(recording.samples, samples + 800)


def test_old_openbci_text_has_no_titles_and_tells_the_local_time(write, eeg):
    samples, local = eeg(), START + timedelta(hours=2)
    rows = (
        f"{n % 256}, 1.0, {v}, 0.0, 0.0, 0.0, {local + timedelta(seconds=n / 250):%T.%f}, "
        f"{UNIX * 1000 + 4 * n}"
        for n, v in enumerate(samples)
    )
    head = "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250.0 Hz\n%Last = Time"
    recording = read_recording(write(head, rows), "EXG Channel 1")
    assert (recording.sfreq, recording.start) == (250, local)
    assert_array_equal(recording.samples, samples)


def test_a_real_openbci_file(shared):
    path = shared / "data/formats/openbci_gui_v6.txt"
    recording = read_recording(path, "EXG Channel 2")
    expected = np.loadtxt(path, delimiter=",", skiprows=5, usecols=3)
    assert_allclose(recording.samples, expected, rtol=1e-6)
    assert (recording.sfreq, f"{recording.start:%F %T}") == (250, "2019-05-15 12:00:53")


def test_an_empty_cell_is_a_lost_sample_and_a_cut_last_row_is_dropped(write, eeg):
    samples = eeg()
    samples[300:310] = np.nan
    rows = [f"{UNIX + n / 250:.3f},{v}".replace("nan", "") for n, v in enumerate(samples)]
    assert_array_equal(read_recording(write("time,L1_uV", [*rows, "17137"])).samples, samples)


@pytest.mark.parametrize(
    ("head", "row", "cause"),
    [
        ("time,L1", lambda n: "1.71374E+09,5", "spreadsheet has rounded"),
        ("time,L1", lambda n: f"{4 * n},5", r"time \(ms\)"),
        ("time,L1", lambda n: f"{n % 600 / 100},5", "runs back by 5.99 s at sample 601"),
        ("time,L1", lambda n: f"{n / 100},5,25", "decimal commas"),
        ("time,L1", lambda n: f"{n / 100},{'oops' if n == 500 else 5}", "line 502"),
        ("L1,L2", lambda n: "4,5", "Sample rate = 250 Hz"),
        ("# fs = 250\ntime,L1", lambda n: f"{n / 100},5", "states 250 Hz.*100 Hz"),
    ],
)
def test_a_doubtful_table_is_refused(write, head, row, cause):
    with pytest.raises(SleepearError, match=cause):
        read_recording(write(head, map(row, range(1000))), "L1", unit="uV")
