/** The {@code KeyStore}, and what one provider's stores share. */
@NullMarked
package org.pkcs11rpc.keystore.store;

import org.jspecify.annotations.NullMarked;
