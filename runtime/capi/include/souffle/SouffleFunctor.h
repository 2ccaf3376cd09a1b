// What a stateful functor needs. This is dlc's stand-in for Soufflé's header of the same name.

#ifndef DLC_SOUFFLE_FUNCTOR_H
#define DLC_SOUFFLE_FUNCTOR_H

#include "RamTypes.h"
#include "RecordTable.h"
#include "SymbolTable.h"

#endif
