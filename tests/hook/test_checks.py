"""Numbers and arguments that a run cannot take are refused on every rank."""

from tests.support.deck_parts import copper, python


def test_labels_that_lammps_cannot_hold_are_refused(run):
    def deck(label):
        grains = f"ls.computes.Grains(labels='1+({label}-1)*(id==500)', smooth=0)"
        output = "compute most all reduce max c_cu_grain\nthermo_style custom step c_most\n"
        return copper(void=0) + python(f"ls.attach(lmp, 'cu', computes=[{grains}])") + output

    assert run(deck(2**31 - 1) + "thermo_modify format float %.17g\nrun 0").thermo()[0]["c_most"] == 2**31 - 1
    result = run(deck(2**31) + "run 0", fails=True)
    assert "the field grain reaches 2147483648" in result.out + result.err
