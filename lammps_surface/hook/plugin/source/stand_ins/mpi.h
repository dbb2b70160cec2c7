// The plugin makes no MPI call, so it needs no MPI headers. LAMMPS's classes only hold handles, whose size is the
// library's: MPI_HANDLE is int or void *.
#pragma once

typedef MPI_HANDLE MPI_Comm;
typedef MPI_HANDLE MPI_Datatype;
