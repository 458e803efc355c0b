/** The entry point of the {@code pkcs11rpc} command. */
@NullMarked
package org.pkcs11rpc.cli;

import org.jspecify.annotations.NullMarked;
