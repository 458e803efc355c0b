/** One class for each command. */
@NullMarked
package org.pkcs11rpc.cli.command;

import org.jspecify.annotations.NullMarked;
