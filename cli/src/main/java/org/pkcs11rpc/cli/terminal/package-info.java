/** What the command prints, asks and exits with. */
@NullMarked
package org.pkcs11rpc.cli.terminal;

import org.jspecify.annotations.NullMarked;
