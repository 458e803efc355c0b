/** Changes to a token's entries, made so that no failure loses one. */
@NullMarked
package org.pkcs11rpc.keystore.write;

import org.jspecify.annotations.NullMarked;
