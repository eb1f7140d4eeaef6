"""`bitwuzla FILE`, on top of the Python wheel."""

import sys

import bitwuzla

if __name__ == "__main__":
    options = bitwuzla.Options()
    options.set(bitwuzla.Option.PRODUCE_MODELS, True)
    parser = bitwuzla.Parser(bitwuzla.TermManager(), options)
    try:
        parser.parse(sys.argv[-1])
    except bitwuzla.BitwuzlaException as error:  # CBMC asks for values after `unsat` too, and expects an error
        print(f'(error "{str(error).replace(chr(34), "")}")')
