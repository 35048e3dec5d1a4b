// A PKCS#11 module that passes everything on to SoftHSM, with the faults of real tokens.
// A file in $TOKEN_FAULTS turns each fault on, and the file "calls" there gets a line for each call of interest.
#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef unsigned long Word;
typedef Word (*Function)(Word, Word, Word, Word, Word);

// Places in CK_FUNCTION_LIST, which starts with its version.
enum { INITIALIZE = 1, SLOT_LIST = 5, SLOT_INFO, TOKEN_INFO, OPEN_SESSION = 13, CLOSE_SESSION, LOGIN = 19, LOGOUT };
enum { SIGN_INIT = 43, ENTRIES = 69 };
enum { GENERAL_ERROR = 0x5, DEVICE_REMOVED = 0x32, PIN_INCORRECT = 0xa0, TOKEN_NOT_RECOGNIZED = 0xe1 };
enum { TOKEN_FLAGS = 12, TOKEN_INITIALIZED = 0x400 };

static Function real[ENTRIES], own[ENTRIES];
// Like some modules, this one looks for its tokens only when it is initialised.
static int is_lost;
static Word slot_shift;

static const char *path_of(const char *name) {
  static __thread char path[PATH_MAX];
  snprintf(path, sizeof path, "%s/%s", getenv("TOKEN_FAULTS"), name);
  return path;
}

static int is_on(const char *fault) { return access(path_of(fault), F_OK) == 0; }
static int happens_once(const char *fault) { return unlink(path_of(fault)) == 0; }
static int is_gone(void) { return is_lost |= is_on("pulled"); }

static void note(const char *call, const char *text, Word length) {
  FILE *calls = fopen(path_of("calls"), "a");
  fprintf(calls, "%s %.*s\n", call, (int)length, text);
  fclose(calls);
}

#define ENTRY(name) static Word name(Word a, Word b, Word c, Word d, Word e)

ENTRY(initialize) {
  is_lost = 0;
  slot_shift = is_on("moved") ? 7 : 0;
  return real[INITIALIZE](a, b, c, d, e);
}

ENTRY(slot_list) {
  Word *slots = (Word *)b, *count = (Word *)c, status = real[SLOT_LIST](a, b, c, d, e);
  if (is_gone()) *count = 0;
  for (Word index = 0; slots && index < *count; index++) slots[index] += slot_shift;
  return status;
}

ENTRY(slot_info) { return real[SLOT_INFO](a - slot_shift, b, c, d, e); }
ENTRY(open_session) { return real[OPEN_SESSION](a - slot_shift, b, c, d, e); }

ENTRY(token_info) {
  Word status = real[TOKEN_INFO](a - slot_shift, b, c, d, e);
  return is_on("unreadable") && !(((Word *)b)[TOKEN_FLAGS] & TOKEN_INITIALIZED) ? TOKEN_NOT_RECOGNIZED : status;
}

ENTRY(login) {
  note("login", (const char *)c, d);
  if (is_on("pin-changed")) return PIN_INCORRECT;
  Word status = real[LOGIN](a, b, c, d, e);
  return status == PIN_INCORRECT && is_on("vague") ? GENERAL_ERROR : status;
}

ENTRY(sign_init) {
  if (is_on("stuck")) note("stuck", "", 0);
  while (is_on("stuck")) usleep(10000);
  if (happens_once("drop")) real[CLOSE_SESSION](a, 0, 0, 0, 0);
  if (happens_once("logout")) real[LOGOUT](a, 0, 0, 0, 0);
  return is_gone() ? DEVICE_REMOVED : real[SIGN_INIT](a, b, c, d, e);
}

Word C_GetFunctionList(Function **result) {
  Function *list;
  ((Word(*)(Function **))dlsym(dlopen(SOFTHSM, RTLD_NOW), "C_GetFunctionList"))(&list);
  memcpy(real, list, sizeof real);
  memcpy(own, list, sizeof own);
  own[INITIALIZE] = initialize;
  own[SLOT_LIST] = slot_list;
  own[SLOT_INFO] = slot_info;
  own[TOKEN_INFO] = token_info;
  own[OPEN_SESSION] = open_session;
  own[LOGIN] = login;
  own[SIGN_INIT] = sign_init;
  *result = own;
  return 0;
}
