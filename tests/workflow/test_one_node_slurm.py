import numpy as np
import one_node_slurm
import pytest


def test_existing_set_up_is_left_alone(monkeypatch, tmp_path):
    (tmp_path / "slurm.conf").write_text("ClusterName=theirs")
    monkeypatch.setattr(one_node_slurm, "CONFIGURATION", tmp_path / "slurm.conf")
    with pytest.raises(SystemExit, match="left alone"):
        one_node_slurm.refuse_unless_free()


@pytest.mark.parametrize(
    ("other", "expected"), [([2, np.nan], 0), ([2.2, np.nan], 0.1), ([2, 0.0], np.inf), ([2.0], np.inf)]
)
def test_comparison_sees_values_gaps_and_shapes(other, expected):
    assert one_node_slurm.difference(np.array([2, np.nan]), np.array(other)) == pytest.approx(expected)
