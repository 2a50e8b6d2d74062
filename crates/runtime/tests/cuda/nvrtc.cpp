// A stand-in for NVRTC whose "PTX" is the source itself, for the stand-in driver to build.

#include <cstring>
#include <string>

extern "C" {

int nvrtcCreateProgram(std::string **program, const char *source, const char *, int,
                       const char *const *, const char *const *) {
  *program = new std::string(source);
  return 0;
}

int nvrtcCompileProgram(std::string *, int, const char *const *) { return 0; }

int nvrtcGetPTXSize(const std::string *program, size_t *size) {
  *size = program->size() + 1;
  return 0;
}

int nvrtcGetPTX(const std::string *program, char *ptx) {
  std::memcpy(ptx, program->c_str(), program->size() + 1);
  return 0;
}

int nvrtcDestroyProgram(std::string **program) {
  delete *program;
  return 0;
}
}
