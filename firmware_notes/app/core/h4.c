#include "h4.h"

#include <string.h>

#include "wire.h"

enum { H4_EVENT = 0x04 };
enum { COMMAND_COMPLETE = 0x0E, COMMAND_STATUS = 0x0F, LE_META = 0x3E };
enum { ADVERTISING_REPORT = 0x02, SCAN_RESPONSE = 0x04 };

/* An event: H4 type, code, length; for reports then subevent, count and the reports. */
enum { CODE = 1, LENGTH = 2, HEADER_SIZE = 3, SUBEVENT = 3, COUNT = 4, REPORTS = 5 };
/* A completion, after the header: credits, opcode, status. None of our commands returns more. */
enum { OPCODE = 4, STATUS = 6, COMPLETION_LENGTH = 4 };
/* A report: event type, address type, address, data length, data, RSSI. */
enum { ADDRESS_TYPE = 1, ADDRESS = 2, DATA_LENGTH = 8, DATA = 9, REPORT_OVERHEAD = 10, MAX_DATA = 31 };

typedef enum { UNSOUND, UNDECIDED, SOUND } Verdict;

/* Judged on the bytes so far, so that a damaged length cannot hold up the events behind it. */
static Verdict judge_reports(const uint8_t *event, size_t size, size_t end) {
  if (size <= COUNT) {
    return UNDECIDED;
  }
  if (event[SUBEVENT] != ADVERTISING_REPORT || event[COUNT] == 0) {
    return UNSOUND;
  }
  size_t at = REPORTS;
  for (unsigned i = 0; i < event[COUNT]; i++) {
    if (at + REPORT_OVERHEAD > end) {
      return UNSOUND;
    }
    if (at + DATA_LENGTH >= size) {
      return UNDECIDED;
    }
    const uint8_t *report = event + at;
    if (report[0] > SCAN_RESPONSE || report[ADDRESS_TYPE] > 1 || report[DATA_LENGTH] > MAX_DATA) {
      return UNSOUND;
    }
    at += REPORT_OVERHEAD + (size_t)report[DATA_LENGTH];
  }
  return at != end ? UNSOUND : size < end ? UNDECIDED : SOUND;
}

static Verdict judge_sequel(const uint8_t *next, size_t size, bool idle) {
  if (size < 2) {
    return size == 1 && next[0] != H4_EVENT ? UNSOUND : idle ? SOUND : UNDECIDED;
  }
  const bool known = next[CODE] == LE_META || next[CODE] == COMMAND_COMPLETE || next[CODE] == COMMAND_STATUS;
  return next[0] == H4_EVENT && known ? SOUND : UNSOUND;
}

static size_t event_size(const uint8_t *event) { return HEADER_SIZE + (size_t)event[LENGTH]; }

static Verdict judge(const uint8_t *event, size_t size, bool idle) {
  if (event[0] != H4_EVENT) {
    return UNSOUND;
  }
  if (size < HEADER_SIZE) {
    return UNDECIDED;
  }
  const size_t end = event_size(event);
  if (event[CODE] == COMMAND_COMPLETE && event[LENGTH] == COMPLETION_LENGTH) {
    return size < end ? UNDECIDED : SOUND; /* the scanner's check of the opcode is proof enough */
  }
  if (event[CODE] != LE_META) {
    return UNSOUND;
  }
  const Verdict verdict = judge_reports(event, size, end);
  return verdict == SOUND ? judge_sequel(event + end, size - end, idle) : verdict;
}

static void deliver(const uint8_t *event, uint32_t tick_ms, const H4Listener *listener) {
  if (event[CODE] == COMMAND_COMPLETE) {
    listener->completed(listener->context, tick_ms, (uint16_t)wire_get(event + OPCODE, 2), event[STATUS]);
    return;
  }
  const uint8_t *report = event + REPORTS;
  for (unsigned i = 0; i < event[COUNT]; i++) {
    BeaconAdvert advert = {
        .tick_ms = tick_ms,
        .random = report[ADDRESS_TYPE] == 1,
        .rssi_dbm = (int8_t)report[DATA + report[DATA_LENGTH]],
        .payload = beacon_payload(report + DATA, report[DATA_LENGTH]),
    };
    for (unsigned k = 0; k < BEACON_ADDRESS_SIZE; k++) {
      advert.address[k] = report[ADDRESS + BEACON_ADDRESS_SIZE - 1 - k];
    }
    if (report[0] != SCAN_RESPONSE) { /* a passive scan asks for none */
      listener->advert(listener->context, &advert);
    }
    report += REPORT_OVERHEAD + report[DATA_LENGTH];
  }
}

static void settle(H4Parser *parser, bool idle, const H4Listener *listener) {
  while (parser->size > 0) {
    const Verdict verdict = judge(parser->bytes, parser->size, idle);
    if (verdict == UNDECIDED && !idle) {
      return;
    }
    size_t used = 1;
    if (verdict == SOUND) {
      used = event_size(parser->bytes);
      deliver(parser->bytes, parser->event_ms, listener);
    } else {
      parser->skipped_bytes++;
    }
    parser->size -= used;
    memmove(parser->bytes, parser->bytes + used, parser->size);
    parser->event_ms = parser->byte_ms;
  }
}

void h4_feed(H4Parser *parser, uint32_t now_ms, uint8_t byte, const H4Listener *listener) {
  parser->bytes[parser->size++] = byte;
  parser->byte_ms = now_ms;
  if (parser->size <= event_size(parser->bytes)) {
    parser->event_ms = now_ms;
  }
  settle(parser, false, listener);
}

void h4_poll(H4Parser *parser, uint32_t now_ms, const H4Listener *listener) {
  if (ms_since(now_ms, parser->byte_ms) >= H4_IDLE_MS) {
    settle(parser, true, listener);
  }
}
