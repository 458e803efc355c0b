/** Connections to one token: finding it, opening them, spreading work over them, and logging them in. */
@NullMarked
package org.pkcs11rpc.keystore.connection;

import org.jspecify.annotations.NullMarked;
