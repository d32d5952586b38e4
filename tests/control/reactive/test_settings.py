import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.control.reactive.sharing import in_steps, share, whole_steps
from controller.errors import InputError
from controller.files.farm_file import load_site


def load(tmp_path, text, kind="v80"):
    path = tmp_path / "farm.yaml"
    path.write_text(f"version: 1\nname: a\nturbine_type: {kind}\nlayout: [{{name: A, x: 0, y: 0}}]\n{text}")
    return load_site(path)


def test_a_type_has_its_own_curve_and_generator(tmp_path):
    kind = (
        "{base: v80, generator: {stator_carries_reactive: false}, "
        "reactive: {capability: [[0, -800, 800], [2000, -580, 400]], max_voltage_pu: 1.08}}"
    )
    farm = load(tmp_path, "", kind).farm
    assert np.ravel(farm.capability_kvar(np.array([1000.0]))) == pytest.approx([-690, 600])
    assert (farm.types[0].capability.max_voltage_pu, farm.stator_carries_reactive[0]) == (1.08, False)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("q_of_u: [[0.96, -0.33], [1.04, 0.33]]", "must not rise"),
        ("q_of_u: [[1.04, 0.33], [0.96, -0.33]]", "first number must rise"),
        ("q_of_u: [[96, 33], [104, -33]]", "q_of_u"),
        ("power_factor: 0", "overexcited"),
        ("on_silence: unity", "needs a timeout_s"),
        ("kvar: 3000000", "Is it in kvar"),
    ],
)
def test_settings_that_cannot_work_are_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, f"grid: {{reactive: {{{keys}}}}}")


@pytest.mark.parametrize(
    ("points", "words"), [("[[0, 600, 600]]", "point 1"), ("[[0, 0, 0], [2, -0.6, 0.6]]", "not MW")]
)
def test_a_curve_with_a_wrong_sign_or_unit_is_refused(tmp_path, points, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, "", f"{{base: v80, reactive: {{capability: {points}}}}}")


_TURBINE = st.tuples(
    st.floats(-2000, 0),
    st.floats(0, 2000),
    st.booleans(),
    st.sampled_from([20.0, 50.0]),
    st.integers(-40, 40),
)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.lists(_TURBINE, min_size=1, max_size=8), st.floats(-12_000, 12_000))
def test_shares_keep_their_ranges_and_their_sum(turbines, total):
    lowest, highest, last, steps, sent = map(np.array, zip(*turbines, strict=True))
    lowest, highest = whole_steps(lowest, steps), whole_steps(highest, steps)
    kvar = in_steps(share(total, lowest, highest, last), sent * steps, steps, lowest, highest)
    assert ((lowest <= kvar) & (kvar <= highest)).all()
    assert kvar.sum() == pytest.approx(np.clip(total, lowest.sum(), highest.sum()), abs=steps.max())
    if lowest[~last].sum() <= total <= highest[~last].sum():
        assert not kvar[last].any()
