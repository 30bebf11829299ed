/* The few types of FMI 2.0 that its binaries are built against.
 * This file is not put into the FMU: whoever compiles its sources brings the standard's headers. */
#ifndef RENFDI_FMI2_FUNCTIONS_H
#define RENFDI_FMI2_FUNCTIONS_H

#include <stddef.h>

#ifdef _WIN32
#define FMI2_Export __declspec(dllexport)
#else
#define FMI2_Export __attribute__((visibility("default")))
#endif

#define fmi2Version "2.0"
#define fmi2TypesPlatform "default"

typedef double fmi2Real;
typedef int fmi2Integer, fmi2Boolean;
typedef unsigned int fmi2ValueReference;
typedef char fmi2Byte;
typedef const char *fmi2String;
typedef void *fmi2Component, *fmi2ComponentEnvironment, *fmi2FMUstate;

typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum {
    fmi2DoStepStatus, fmi2PendingStatus, fmi2LastSuccessfulTime, fmi2Terminated
} fmi2StatusKind;

typedef struct {
    void (*logger)(fmi2ComponentEnvironment, fmi2String, fmi2Status, fmi2String, fmi2String, ...);
    void *(*allocateMemory)(size_t, size_t);
    void (*freeMemory)(void *);
    void (*stepFinished)(fmi2ComponentEnvironment, fmi2Status);
    fmi2ComponentEnvironment componentEnvironment;
} fmi2CallbackFunctions;

#endif
