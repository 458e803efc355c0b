/** Byte streams to a server, and the ways to open them. No wait here ignores a deadline or an interrupt. */
@NullMarked
package org.pkcs11rpc.rpc.transport;

import org.jspecify.annotations.NullMarked;
