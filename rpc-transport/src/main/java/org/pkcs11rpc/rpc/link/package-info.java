/** Frames over a byte stream: the version handshake, and many requests in flight on one connection. */
@NullMarked
package org.pkcs11rpc.rpc.link;

import org.jspecify.annotations.NullMarked;
