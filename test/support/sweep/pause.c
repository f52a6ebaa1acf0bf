/* Preloaded into Git. Before a lock is given up, it says so on descriptor 3 and waits for a byte from there. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void pause_at(const char *label) {
  char go;
  if (dprintf(3, "%d %s\n", getpgrp(), label) < 0 || read(3, &go, 1) != 1) _exit(99);
}

static void pause_if_lock(const char *path) {
  if (fnmatch("*.lock", path, 0) && fnmatch("*packed-refs.new", path, 0) && fnmatch("*gc.pid", path, 0)) return;
  char *whole = realpath(path, NULL);
  if (whole) pause_at(whole);
  free(whole);
}

/* A hook or an editor asks for a pause through its environment. */
__attribute__((constructor)) static void pause_if_asked(void) {
  if (getenv("PAUSE_AS")) pause_at(getenv("PAUSE_AS"));
}

int rename(const char *from, const char *to) {
  pause_if_lock(from);
  return ((int (*)(const char *, const char *))dlsym(RTLD_NEXT, "rename"))(from, to);
}

int unlink(const char *path) {
  pause_if_lock(path);
  return ((int (*)(const char *))dlsym(RTLD_NEXT, "unlink"))(path);
}
