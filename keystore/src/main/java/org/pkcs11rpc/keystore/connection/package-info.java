/** Connections to one token: opening them, pooling them and replacing those that are lost. */
@NullMarked
package org.pkcs11rpc.keystore.connection;

import org.jspecify.annotations.NullMarked;
