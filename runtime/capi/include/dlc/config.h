// What `dlc install-souffle` chose.

#ifndef DLC_CONFIG_H
#define DLC_CONFIG_H

#define DLC_WORD_SIZE 32

#endif
