// Fixes that call a deck's Python functions, for a LAMMPS without the PYTHON package.
#pragma once

#include "error.h"
#include "fix.h"
#include "modify.h"
#include "update.h"

#include <string>

namespace LAMMPS_NS {

// fix ID GROUP python/invoke N post_force|end_of_step FUNCTION, as the PYTHON package documents it.
class FixSurfaceInvoke : public Fix {
 public:
  using Function = void (*)(int vflag);
  // Gives the function of that name in Python's __main__, or null.
  static Function (*find_function)(LAMMPS *, const char *fix_id, const char *name, int takes_vflag);

  FixSurfaceInvoke(LAMMPS *lmp, int narg, char **arg) : Fix(lmp, narg, arg)
  {
    const std::string when = narg == 6 ? arg[4] : "";
    nevery = narg == 6 ? utils::inumeric(FLERR, arg[3], false, lmp) : 0;
    after_forces = when == "post_force";
    if (nevery <= 0 || !(after_forces || when == "end_of_step"))
      error->all(FLERR, std::string("expected `fix ID GROUP python/invoke N post_force|end_of_step FUNCTION`"));
    function = find_function(lmp, id, arg[5], after_forces);
    if (!function) error->all(FLERR, std::string("the deck's Python code defines no function ") + arg[5]);
  }

  int setmask() override { return after_forces ? FixConst::POST_FORCE : FixConst::END_OF_STEP; }

  void setup(int vflag) override
  {
    // Nobody knows yet which computes the function reads.
    modify->addstep_compute_all(next_multiple());
    if (after_forces) post_force(vflag);
  }

  void post_force(int vflag) override
  {
    if (update->ntimestep % nevery == 0) invoke(vflag);
  }

  void end_of_step() override { invoke(0); }

 private:
  bool after_forces;
  Function function;

  bigint next_multiple() const { return (update->ntimestep / nevery + 1) * nevery; }

  void invoke(int vflag)
  {
    modify->clearstep_compute();
    function(vflag);
    modify->addstep_compute(next_multiple());
  }
};

FixSurfaceInvoke::Function (*FixSurfaceInvoke::find_function)(LAMMPS *, const char *, const char *, int) = nullptr;

// fix ID all surface/value scalar|peratom
//
// Lets a formula read what Python gives. The scalar comes from a call each time that it is read. The per-atom vector
// is Python's own array.
class FixSurfaceValue : public Fix {
 public:
  double (*callback)() = [] { return 0.0; };

  FixSurfaceValue(LAMMPS *lmp, int narg, char **arg) : Fix(lmp, narg, arg)
  {
    peratom_flag = std::string(arg[narg - 1]) == "peratom";
    scalar_flag = !peratom_flag;
    global_freq = peratom_freq = 1;
    extscalar = size_peratom_cols = 0;
  }

  int setmask() override { return 0; }
  double compute_scalar() override { return callback(); }
};

}    // namespace LAMMPS_NS
