from sleepear.reporting.night.doubtful_stretches import review_stretches
from tests.reporting.night_cases import scored, staged


def spans(*arguments):
    return [(each.first, each.end, each.flagged) for each in review_stretches(*arguments)]


def test_one_good_epoch_is_bridged_and_brief_faults_are_left_out():
    found = [0, 0, 2, 0, 0, 2, 2, 0, 0, 0, 2, 2, *[0] * 6]
    assert spans(staged(found), scored([2] * 18)) == [(12, 18, 6), (0, 5, 4)]


def test_an_epoch_that_the_reference_leaves_out_is_no_disagreement():
    assert spans(staged([2] * 6), scored([-1] * 6)) == []


def test_low_confidence_counts_without_a_reference_and_only_once_with_one():
    unsure = staged([2] * 10, confidence=[0.9] * 4 + [0.4] * 6)
    assert [each.detail for each in review_stretches(unsure, None)] == ["Low confidence in N2"]
    assert [each.reason for each in review_stretches(unsure, scored([0] * 10))] == ["disagreement"]
