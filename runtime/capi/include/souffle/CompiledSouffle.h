// All of the interface. This is dlc's stand-in for Soufflé's header of the same name.

#ifndef DLC_SOUFFLE_COMPILED_H
#define DLC_SOUFFLE_COMPILED_H

// Code that was written for Soufflé counts on these too.
#include <atomic>
#include <cmath>
#include <fstream>
#include <iomanip>
#include <list>
#include <mutex>
#include <thread>

#include "SouffleInterface.h"

#endif
