/** The objects on a token: finding them, reading them in few round trips, and learning which key each key object is. */
@NullMarked
package org.pkcs11rpc.keystore.objects;

import org.jspecify.annotations.NullMarked;
