/* The generated step, with its state and a sample count. No heap. */
#ifndef MONITOR_STREAM_H
#define MONITOR_STREAM_H

#include <stdbool.h>
#include <string.h>

#include "monitor.h"

/* Start from all zeros. */
typedef struct {
    float state[1][MONITOR_STATE_SIZE];
    int64_t samples;
    int64_t last_beat;
} monitor_stream;

/* Sample numbers count from the start of the stream. */
typedef struct {
    bool found; /* a new beat, at found_sample */
    int64_t found_sample;
    bool decided; /* the beat at decided_sample has its label and keep_beat */
    int64_t decided_sample;
    char label;
    bool keep_beat;
    bool keep_signal; /* store the last seconds, whatever they hold */
    /* A bit for each alarm, as in 1 << MONITOR_VF. An export without alarms leaves both 0. */
    unsigned alarms;  /* those that are up */
    unsigned changed; /* those that this chunk raised or lowered */
} monitor_events;

/* Takes MONITOR_CHUNK samples in mV; NAN for a missing one. */
static inline monitor_events monitor_push(monitor_stream *stream, const float *chunk) {
    int32_t age[1][1], label[1][1], keep[1][2];
    float next[1][MONITOR_STATE_SIZE];
    monitor_events events = {0};

    monitor((const float(*)[MONITOR_CHUNK])chunk, (const float(*)[MONITOR_STATE_SIZE])stream->state, age, label, keep,
            next);
#ifdef MONITOR_ALARMS_AT
    for (int k = 0; k < MONITOR_ALARMS; k++) {
        bool is_up = next[0][MONITOR_ALARMS_AT + k] > 0, was_up = stream->state[0][MONITOR_ALARMS_AT + k] > 0;
        events.alarms |= (unsigned)is_up << k;
        events.changed |= (unsigned)(is_up != was_up) << k;
    }
#endif
    memcpy(stream->state, next, sizeof next);
    stream->samples += MONITOR_CHUNK;

    events.keep_signal = keep[0][1];
    if (label[0][0] >= 0) {
        events.decided = true;
        events.decided_sample = stream->last_beat;
        events.label = MONITOR_LABELS[label[0][0]];
        events.keep_beat = keep[0][0];
    }
    if (age[0][0] > 0) {
        stream->last_beat = stream->samples > age[0][0] ? stream->samples - age[0][0] : 0;
        events.found = true;
        events.found_sample = stream->last_beat;
    }
    return events;
}

#endif
