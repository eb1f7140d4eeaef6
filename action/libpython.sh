# shellcheck shell=bash
# setup-python's builds look for libpython where GitHub's own runners keep it. In a container, or on a self-hosted
# runner, it is elsewhere. This names the place for our steps alone, and leaves the job's environment as it is.
libraries=$(dirname "$(readlink -f "$PYTHON")")/../lib
if compgen -G "$libraries/libpython*.so*" >/dev/null; then
  LD_LIBRARY_PATH=$(cd "$libraries" && pwd)${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
  export LD_LIBRARY_PATH
fi
